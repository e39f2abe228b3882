"""How much of a server one caller may have.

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

from trialwatch.store.transaction import digest

AT_ONCE = 8  # further requests wait, so that one caller's slow ones leave threads for the others
_STRANGERS_SHARE = 50


class RequestLimits:
    def __init__(self, a_minute: int) -> None:
        self._known = RateLimitItemPerMinute(a_minute)
        self._strangers = RateLimitItemPerMinute(math.ceil(a_minute / _STRANGERS_SHARE))
        self._counts = FixedWindowRateLimiter(MemoryStorage())
        self._turns: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def turn(self, secret: str | None, address: str) -> AsyncIterator[None]:
        """Those without a valid secret are counted by their address."""
        caller = digest(secret) if secret else address
        self._count(self._known if secret else self._strangers, caller)
        async with self._turns.setdefault(caller, asyncio.Semaphore(AT_ONCE)):
            yield

    def _count(self, limit: RateLimitItem, caller: str) -> None:
        if not self._counts.hit(limit, caller):
            left = self._counts.get_window_stats(limit, caller).reset_time - time.time()
            wait = str(max(math.ceil(left), 1))
            why = f"There were too many requests. Try again in {wait} s."
            raise HTTPException(429, why, {"Retry-After": wait})
