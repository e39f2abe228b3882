"""Each trial's key, kept in the database under the master key."""

import secrets
from pathlib import Path

from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap, aes_key_wrap
from sqlmodel import Session, select

from trialwatch.errors import ServiceError
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault import master_keys
from trialwatch.vault.master_keys import MasterKey
from trialwatch.vault.sealing import Vault


def new_trial(tx: Transaction, key_file: Path) -> Vault:
    """Store a trial with a new key. The first trial also makes the master key, if there is none."""
    master_key = key_in_use(tx.session, key_file) or master_keys.read_or_make(key_file)
    key = secrets.token_bytes(master_keys.KEY_BYTES)
    wrapped = aes_key_wrap(master_key.key, key)
    tx.session.add(
        Trial(
            id=tx.trial_id,
            added_at=tx.now,
            due_at=tx.now,
            key_id=master_key.id,
            wrapped_key=wrapped,
        )
    )
    tx.session.flush()
    return Vault(tx.trial_id, key)


def open_vault(tx: Transaction, key_file: Path) -> Vault:
    trial = tx.session.get_one(Trial, tx.trial_id)
    return Vault(trial.id, _unwrapped(trial, key_file))


def key_in_use(session: Session, key_file: Path) -> MasterKey | None:
    """Return the master key that the trials are under, if any. A wrong or lost one raises."""
    key_id = session.exec(select(Trial.key_id).limit(1)).first()
    return master_keys.find(key_file, key_id) if key_id else None


def rewrap(trial: Trial, key_file: Path, master_key: MasterKey) -> None:
    """Put a trial's key under another master key.

    What is sealed stays as it is, and so do the audit chains that vouch for it.
    """
    wrapped = aes_key_wrap(master_key.key, _unwrapped(trial, key_file))
    trial.wrapped_key = wrapped
    trial.key_id = master_key.id


def _unwrapped(trial: Trial, key_file: Path) -> bytes:
    try:
        return aes_key_unwrap(master_keys.find(key_file, trial.key_id).key, trial.wrapped_key)
    except InvalidUnwrap:
        raise ServiceError(f"The key of trial {trial.id} was altered or damaged.") from None
