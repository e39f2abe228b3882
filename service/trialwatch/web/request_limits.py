"""Limits on each caller's request rate and concurrent requests.

Each token and session is counted apart, so what the committee does shows in nobody else's answers.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

from limits import RateLimitItem, RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.exceptions import HTTPException

from trialwatch.store.hashing import digest

AT_ONCE = 8  # further requests wait, so that one caller's slow ones leave threads for the others
_ANONYMOUS_DIVISOR = 50  # a caller without a valid secret has this many times fewer requests


class RequestLimits:
    """Limits each caller's requests a minute, and how many of them run at once."""

    def __init__(self, per_minute: int) -> None:
        self._signed_in_limit = RateLimitItemPerMinute(per_minute)
        self._anonymous_limit = RateLimitItemPerMinute(math.ceil(per_minute / _ANONYMOUS_DIVISOR))
        self._counts = FixedWindowRateLimiter(MemoryStorage())
        self._turns: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def turn(self, secret: str | None, address: str) -> AsyncIterator[None]:
        """Count a request and wait for its turn. Without a valid secret, its address is counted."""
        caller = digest(secret) if secret else address
        self._count(self._signed_in_limit if secret else self._anonymous_limit, caller)
        async with self._turns.setdefault(caller, asyncio.Semaphore(AT_ONCE)):
            yield

    def _count(self, limit: RateLimitItem, caller: str) -> None:
        if not self._counts.hit(limit, caller):
            seconds_left = self._counts.get_window_stats(limit, caller).reset_time - time.time()
            wait = str(max(math.ceil(seconds_left), 1))
            message = f"There were too many requests. Try again in {wait} s."
            raise HTTPException(429, message, {"Retry-After": wait})
