"""Canonical JSON and its digest, on which every stored hash rests."""

import hashlib
import json


def canonical(value: object) -> str:
    """Return JSON that is the same text for the same value."""
    return _ENCODER.encode(value)


def digest(content: str | bytes) -> str:
    """Return the SHA-256, in hexadecimal."""
    raw = content.encode(errors="surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(raw).hexdigest()


_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, default=str)
