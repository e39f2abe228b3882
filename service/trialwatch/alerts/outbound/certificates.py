"""The certificates that this machine trusts."""

import functools
import ssl
import time


def context_for(protocol: str) -> ssl.SSLContext:
    """Return a TLS context that trusts this machine's certificates.

    Loading them costs more than sending a message, so they are kept for up to an hour. Each
    protocol has a context of its own, because a client writes its name into it.
    """
    hour = time.monotonic() // 3600
    return _loaded(protocol, ssl.get_default_verify_paths(), hour)


@functools.lru_cache(4)
def _loaded(*_cache_key: object) -> ssl.SSLContext:
    return ssl.create_default_context()
