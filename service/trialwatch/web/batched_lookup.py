"""Lookups that many requests make at once, as one query."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from fastapi.concurrency import run_in_threadpool

T = TypeVar("T")
_Waiting = list[tuple[str, asyncio.Future[T | None]]]

_MAX_KEYS = 500  # in one query


class BatchedLookup(Generic[T]):
    """A lookup by key, for which the requests that arrive during one query share the next.

    So a busy server asks less for each. Nothing is remembered: every answer is read after it was
    asked for.
    """

    def __init__(self, fetch: Callable[[Sequence[str]], Mapping[str, T]]) -> None:
        self._fetch = fetch
        self._waiting: WeakKeyDictionary[object, _Waiting[T]] = WeakKeyDictionary()
        self._tasks: set[asyncio.Task[None]] = set()

    async def get(self, key: str) -> T | None:
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[T | None] = loop.create_future()
        if loop not in self._waiting:
            self._waiting[loop] = []
            task = loop.create_task(self._answer_all(loop))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._waiting[loop].append((key, answer))
        return await answer

    async def _answer_all(self, loop: object) -> None:
        try:
            while self._waiting[loop]:
                waiting = self._waiting[loop]
                self._waiting[loop] = waiting[_MAX_KEYS:]
                await self._answer(waiting[:_MAX_KEYS])
        finally:
            del self._waiting[loop]

    async def _answer(self, batch: _Waiting[T]) -> None:
        try:
            found = await run_in_threadpool(self._fetch, [key for key, _ in batch])
        except Exception as error:
            for _, answer in batch:
                if not answer.cancelled():
                    answer.set_exception(error)
        else:
            for key, answer in batch:
                if not answer.cancelled():
                    answer.set_result(found.get(key))
