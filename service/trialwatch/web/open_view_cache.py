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

_MAX_TRIALS = 4000  # of some 15 kB each


@dataclass(frozen=True)
class _CachedView:
    """An open view as JSON, with the audit hash at which it was built."""

    audit_hash: str | None = None  # the end of the open audit chain, read before the view was made
    body: bytes = b""

    def is_current(self, audit_hash: str | None) -> bool:
        return audit_hash is not None and audit_hash == self.audit_hash


@dataclass
class _Slot:
    """One trial's place in the cache."""

    cached: _CachedView = _CachedView()
    lock: threading.Lock = field(default_factory=threading.Lock)


class OpenViewCache:
    """Each trial's open view as JSON, kept for as long as its open audit chain ends where it did.

    All that an open view is made of is recorded in that chain, whichever process extends it.
    """

    def __init__(self, installation: Installation) -> None:
        def last_hashes(trial_ids: Sequence[str]) -> dict[str, str]:
            with installation.database.single_query() as connection:
                return audit.last_hashes(connection, trial_ids, "open")

        self._audit_hashes = BatchedLookup(last_hashes)
        self._slot_of = functools.lru_cache(_MAX_TRIALS)(lambda _trial: _Slot())

    async def json(self, installation: Installation, trial_id: str) -> bytes:
        # The hash is read first: a view that is newer than its hash is only made again.
        audit_hash = await self._audit_hashes.get(trial_id)
        slot = self._slot_of(trial_id)

        def refresh() -> _CachedView:
            with slot.lock:  # so that many readers of a changed trial make its view once
                if not slot.cached.is_current(audit_hash):
                    view = open_status(installation, trial_id)
                    body = view.model_dump_json(exclude={"generated_at"}).encode()
                    slot.cached = _CachedView(audit_hash, body)
                return slot.cached

        cached = slot.cached
        if not cached.is_current(audit_hash):
            cached = await run_in_threadpool(refresh)
        # The time is always now, or it would show when somebody else had looked.
        now = to_json(installation.clock())
        return b'%b,"generated_at":%b}' % (cached.body.removesuffix(b"}"), now)
