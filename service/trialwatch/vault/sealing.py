"""Sealing: encrypting with a trial's key, and padding so that the length tells nothing either."""

import hmac
import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from trialwatch.errors import ServiceError

_FORMAT = b"\x01"
_END_OF_CONTENT = b"\x80"  # after it, all is padding
_NONCE_BYTES = 12
_TAG_BYTES = 16


class Vault:
    """One trial's key, which seals and unseals with AES-256-GCM.

    A ciphertext opens only for the trial and the label that it was sealed with.
    """

    def __init__(self, trial_id: str, key: bytes) -> None:
        self._trial_id = trial_id
        self._cipher = AESGCM(key)
        self._hash_key = hmac.digest(key, b"trialwatch keyed hash", "sha256")

    def seal(self, label: str, content: str | bytes, room: int = 4096) -> bytes:
        """Pad to `room` bytes, or to a power of two if that is too few, and encrypt.

        For the length to tell nothing, `room` must be ample and depend on open facts alone.
        """
        plain = (content.encode() if isinstance(content, str) else content) + _END_OF_CONTENT
        next_power_of_two = 1 << (len(plain) - 1).bit_length()
        size = room if len(plain) <= room else next_power_of_two
        padded = plain.ljust(size, b"\0")
        nonce = os.urandom(_NONCE_BYTES)
        return _FORMAT + nonce + self._cipher.encrypt(nonce, padded, self._associated_data(label))

    def unseal(self, label: str, sealed: bytes) -> bytes:
        end_of_nonce = len(_FORMAT) + _NONCE_BYTES
        nonce = sealed[len(_FORMAT) : end_of_nonce]
        ciphertext = sealed[end_of_nonce:]
        try:
            padded = self._cipher.decrypt(nonce, ciphertext, self._associated_data(label))
        except (InvalidTag, ValueError):
            raise ServiceError(
                f"The sealed record {label} of trial {self._trial_id} was altered or damaged. "
                "Restore the database from a backup."
            ) from None
        return padded.rstrip(b"\0")[:-1]

    @staticmethod
    def room_of(sealed: bytes) -> int:
        """Return the room with which other content is sealed to the same length."""
        return len(sealed) - len(_FORMAT) - _NONCE_BYTES - _TAG_BYTES

    def keyed_hash(self, label: str, content: str) -> str:
        """Return a hash that lasts as long as the trial, and that only the key can recompute."""
        message = self._associated_data(label) + b"|" + content.encode(errors="surrogatepass")
        return hmac.digest(self._hash_key, message, "sha256").hex()

    def _associated_data(self, label: str) -> bytes:
        return f"{self._trial_id}|{label}".encode()
