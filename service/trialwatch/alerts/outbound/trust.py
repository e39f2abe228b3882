"""The certificates that this machine trusts."""

import functools
import ssl
import time


def context_for(protocol: str) -> ssl.SSLContext:
    """Loading them costs more than sending a message, so they are kept for up to an hour.

    Each protocol has a context of its own, because a client writes its name into it.
    """
    return _loaded(protocol, ssl.get_default_verify_paths(), time.monotonic() // 3600)


@functools.lru_cache(4)
def _loaded(*_when: object) -> ssl.SSLContext:
    return ssl.create_default_context()
