"""Open views as JSON, remembered until their trial changes."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from trialwatch.installation import Installation
from trialwatch.operations.status import open_status
from trialwatch.store import audit
from trialwatch.web.batched_lookup import BatchedLookup

_REMEMBERED = 4000  # of some 15 kB each


@dataclass
class _Memory:
    made: tuple[str | None, bytes] = (None, b"")  # the end of the chain, and the view
    lock: threading.Lock = field(default_factory=threading.Lock)


class OpenViewCache:
    """All that an open view is made of is recorded in the open audit chain.

    So a view is good for as long as that chain ends where it did, whichever process extends it.
    """

    def __init__(self, installation: Installation) -> None:
        def marks(trial_ids: Sequence[str]) -> dict[str, str]:
            with installation.database.glance() as connection:
                return audit.last_hashes(connection, trial_ids, "open")

        self._marks = BatchedLookup(marks)
        self._memory_of = functools.lru_cache(_REMEMBERED)(lambda _trial: _Memory())

    async def json(self, installation: Installation, trial_id: str) -> bytes:
        # The mark is read first: a view that is newer than its mark is only made again.
        mark, memory = await self._marks.get(trial_id), self._memory_of(trial_id)

        def make() -> bytes:
            with memory.lock:  # so that many readers of a changed trial make its view once
                if mark is None or mark != memory.made[0]:
                    view = open_status(installation, trial_id)
                    memory.made = mark, view.model_dump_json(exclude={"generated_at"}).encode()
                return memory.made[1]

        made_at, body = memory.made
        if mark is None or mark != made_at:
            body = await run_in_threadpool(make)
        # The time is always now, or it would show when somebody else had looked.
        return b'%b,"generated_at":%b}' % (body[:-1], to_json(installation.clock()))
