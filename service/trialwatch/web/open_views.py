"""Open views as JSON, remembered until their trial changes."""

import functools
import threading
from dataclasses import dataclass, field

from pydantic_core import to_json

from trialwatch.installation import Installation
from trialwatch.operations.status import open_status
from trialwatch.store import audit

_REMEMBERED = 4000  # of some 15 kB each


@dataclass
class _Memory:
    mark: str | None = None
    json: bytes = b""
    lock: threading.Lock = field(default_factory=threading.Lock)


class OpenViews:
    """All that an open view is made of is recorded in the open audit chain.

    So a view is good for as long as that chain ends where it did, whichever process extends it.
    """

    def __init__(self) -> None:
        self._memory_of = functools.lru_cache(_REMEMBERED)(lambda _trial: _Memory())

    def json(self, installation: Installation, trial_id: str) -> bytes:
        memory = self._memory_of(trial_id)
        with memory.lock:  # so that many readers of a changed trial make its view once
            # The mark is read first: a view that is newer than its mark is only made again.
            with installation.database.glance() as connection:
                mark = audit.last_hash(connection, trial_id, "open")
            if mark is None or mark != memory.mark:
                view = open_status(installation, trial_id)
                memory.json = view.model_dump_json(exclude={"generated_at"}).encode()
                memory.mark = mark
            body = memory.json
        # The time is always now, or it would show when somebody else had looked.
        return b'%b,"generated_at":%b}' % (body[:-1], to_json(installation.clock()))
