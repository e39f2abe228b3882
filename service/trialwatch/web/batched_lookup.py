"""Lookups that many requests make at once, as one query."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from fastapi.concurrency import run_in_threadpool

T = TypeVar("T")
_Waiting = list[tuple[str, asyncio.Future[T | None]]]

_MOST = 500  # keys in one query


class BatchedLookup(Generic[T]):
    """Requests that arrive during a query share the next, so a busy server asks less for each.

    Nothing is remembered: every answer is read after it was asked for.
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
            self._tasks.add(task := loop.create_task(self._answer_all(loop)))
            task.add_done_callback(self._tasks.discard)
        self._waiting[loop].append((key, answer))
        return await answer

    async def _answer_all(self, loop: object) -> None:
        try:
            while waiting := self._waiting[loop]:
                self._waiting[loop] = waiting[_MOST:]
                await self._answer(waiting[:_MOST])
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
