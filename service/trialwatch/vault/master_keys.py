"""The master key's file, and the next and retired key files that a rotation puts beside it.

`KEY.next` is the key that is coming in, and `KEY.retired-ID` one that has gone out. Either serves
a database that is under it. So a rotation can be cut short at any step, and stops no process.
"""

import os
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from trialwatch import atomic_files
from trialwatch.errors import ServiceError

KEY_BYTES = 32


@dataclass(frozen=True)
class MasterKey:
    """A master key, which encrypts the trials' keys, with its id."""

    key: bytes = field(repr=False)
    id: str  # it tells nothing of the key


class WrongKeyError(ServiceError):
    """None of the key files holds the master key that the data were encrypted under."""


def next_file(key_file: Path) -> Path:
    return key_file.with_name(f"{key_file.name}.next")


def retired_file(key_file: Path, key_id: str) -> Path:
    return key_file.with_name(f"{key_file.name}.retired-{key_id}")


def find(key_file: Path, key_id: str) -> MasterKey:
    """Return the master key that has an id, from whichever of the three files holds it."""
    # In the order that a key moves, so that one which moves meanwhile is not missed.
    for file in (next_file(key_file), key_file, retired_file(key_file, key_id)):
        with suppress(ServiceError):
            found = read(file)
            if found.id == key_id:
                return found
    raise WrongKeyError(
        f"{key_file} is not the master key that this database is under: "
        f"its id is {read(key_file).id}, not {key_id}."
    )


def read(key_file: Path) -> MasterKey:
    try:
        content = key_file.read_bytes().strip()
    except OSError as error:
        raise ServiceError(
            f"The master key {key_file} cannot be read: {error.strerror}. "
            "Set TRIALWATCH_KEY_FILE to the key that this database was made with."
        ) from None
    if len(content) < KEY_BYTES:
        raise ServiceError(f"The master key {key_file} must hold {KEY_BYTES} bytes or more.")
    derived = HKDF(SHA256(), KEY_BYTES + 8, salt=None, info=b"trialwatch master").derive(content)
    return MasterKey(derived[:KEY_BYTES], derived[KEY_BYTES:].hex())


def read_or_make(key_file: Path) -> MasterKey:
    if not os.path.lexists(key_file):
        key_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_files.replacing(key_file) as file:
            file.write(f"{secrets.token_urlsafe(KEY_BYTES)}\n".encode())
    return read(key_file)


def retire(key_file: Path) -> Path:
    """Keep a copy of the key, for the backups that are under it, and return its path."""
    copy = retired_file(key_file, read(key_file).id)
    with atomic_files.replacing(copy) as file:
        file.write(key_file.read_bytes())
    return copy


def share_owner(key_file: Path, *others: Path) -> None:
    """Give other files the key's owner, so that the service can read what root has made."""
    status = key_file.stat()
    for file in others:
        if file.stat().st_uid != status.st_uid:
            os.chown(file, status.st_uid, status.st_gid)
