import asyncio
import threading

import pytest

from trialwatch.web.batched_lookup import BatchedLookup


def test_those_who_ask_during_a_query_share_the_next_and_get_no_older_answer():
    stored, asked, begun, go_on = {"a": 1, "b": 2}, [], threading.Event(), threading.Event()

    def fetch(keys):
        asked.append(keys)
        found = dict(stored)
        begun.set()
        go_on.wait(30)
        return found

    async def ask():
        batched = BatchedLookup(fetch)
        first = asyncio.create_task(batched.get("a"))
        await asyncio.to_thread(begun.wait, 30)
        stored["a"] = 10
        gone, *later = (asyncio.create_task(batched.get(key)) for key in "babc")
        await asyncio.sleep(0)
        gone.cancel()
        go_on.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(ask()) == [1, 10, 2, None]
    assert asked == [["a"], ["b", "a", "b", "c"]]


def test_a_query_that_fails_fails_its_own_requests_alone():
    async def ask():
        batched = BatchedLookup(lambda keys: {key: int(key) for key in keys})
        with pytest.raises(ValueError, match="invalid literal"):
            await batched.get("x")
        return await asyncio.gather(*(batched.get(str(k)) for k in range(1200)))

    assert asyncio.run(ask()) == list(range(1200))
