"""The master key, kept in a file, and each trial's key, kept in the database under it."""

import os
import secrets
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap, aes_key_wrap
from sqlmodel import select

from trialwatch.errors import ServiceError
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault.sealing import Vault

_KEY_BYTES = 32


def new_trial(tx: Transaction, key_file: Path) -> Vault:
    """Store a trial with a new key. The first trial also makes the master key, if there is none."""
    other = tx.session.exec(select(Trial)).first()
    if other is None and not key_file.exists():
        _generate(key_file)
    master, key_id = _master_key(key_file, other)
    key = secrets.token_bytes(_KEY_BYTES)
    wrapped = aes_key_wrap(master, key)
    tx.session.add(
        Trial(id=tx.trial_id, added_at=tx.now, due_at=tx.now, key_id=key_id, wrapped_key=wrapped)
    )
    tx.session.flush()
    return Vault(tx.trial_id, key)


def open_vault(tx: Transaction, key_file: Path) -> Vault:
    trial = tx.session.get_one(Trial, tx.trial_id)
    master, _ = _master_key(key_file, trial)
    try:
        return Vault(trial.id, aes_key_unwrap(master, trial.wrapped_key))
    except InvalidUnwrap:
        raise ServiceError(f"The key of trial {trial.id} was altered or damaged.") from None


def _master_key(key_file: Path, used_by: Trial | None) -> tuple[bytes, str]:
    try:
        content = key_file.read_bytes().strip()
    except OSError as error:
        raise ServiceError(
            f"The master key {key_file} cannot be read: {error.strerror}. "
            "Set TRIALWATCH_KEY_FILE to the key that this database was made with."
        ) from None
    if len(content) < _KEY_BYTES:
        raise ServiceError(f"The master key {key_file} must hold {_KEY_BYTES} bytes or more.")
    derived = HKDF(SHA256(), _KEY_BYTES + 8, salt=None, info=b"trialwatch master").derive(content)
    master, key_id = derived[:_KEY_BYTES], derived[_KEY_BYTES:].hex()
    if used_by and used_by.key_id != key_id:
        raise ServiceError(f"{key_file} is not the master key that this database was made with.")
    return master, key_id


def _generate(key_file: Path) -> None:
    """The key must be on the disk, whole, before anything is sealed with it."""
    key_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = key_file.with_name(f"{key_file.name}.{secrets.token_hex(4)}")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(secrets.token_urlsafe(_KEY_BYTES) + "\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(key_file)
