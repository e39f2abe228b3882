"""Passwords, hashed with Argon2id."""

import functools
import secrets
import threading

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from trialwatch.errors import InputError

_HASHER = PasswordHasher()
_HASHING_SLOTS = threading.Semaphore(4)  # each hash takes 64 MB
_LENGTHS = range(12, 201)


def generate() -> str:
    return "-".join(secrets.token_hex(3) for _ in range(4))


def hashed(password: str) -> str:
    if len(password) not in _LENGTHS or not password.isprintable():
        raise InputError("A password must have from 12 to 200 characters.")
    with _HASHING_SLOTS:
        return _HASHER.hash(password)


def matches(stored: str | None, password: str) -> bool:
    """Return whether a password is the one that was hashed.

    It takes as long with no stored hash, so that the time does not show who has an account.
    """
    against = stored or _decoy()
    try:
        with _HASHING_SLOTS:
            return _HASHER.verify(against, password.encode(errors="replace")) and stored is not None
    except VerificationError:
        return False


@functools.cache
def _decoy() -> str:
    return hashed(generate())
