"""The ticker: every second or so it starts a round for each trial that the database says is due.

APScheduler keeps nothing here. What is due is in our own tables, so a lost job costs nothing.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.scheduling.rounds import make_round
from trialwatch.sources import inbox
from trialwatch.store import agenda, protocols

log = logging.getLogger(__name__)
logging.getLogger("apscheduler").setLevel(logging.ERROR)

_THREADS = 8  # so that a few silent receivers hold up no other trial
_PAUSE_SECONDS = 5  # while the database is away


class Ticker:
    def __init__(self, installation: Installation, after_round: Callable[[str], None]) -> None:
        self._installation = installation
        self._after_round = after_round
        self._busy: set[str] = set()
        self._failing: set[str] = set()
        self._stopping = threading.Event()
        self._adding = threading.Lock()  # a job added during a shutdown would deadlock it
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(1), "rounds": ThreadPoolExecutor(_THREADS)},
            job_defaults={"misfire_grace_time": None, "coalesce": True},
        )

    @contextmanager
    def running(self, every_seconds: float = 1.0) -> Iterator[None]:
        """On the way out, rounds that have begun are let finish."""
        self._scheduler.add_job(self._tick, "interval", seconds=every_seconds)
        self._scheduler.start()
        try:
            yield
        finally:
            with self._adding:
                self._stopping.set()
            self._scheduler.shutdown()

    def _tick(self) -> None:
        try:
            with self._installation.session(writes=False) as session:
                due = agenda.due(session, self._installation.clock())
            due += self._with_files()
        except Exception as error:
            log.error("The agenda cannot be read. %s", describe_failure(error))
            self._stopping.wait(_PAUSE_SECONDS)
            return
        with self._adding:
            for trial in due:
                if trial not in self._busy and not self._stopping.is_set():
                    self._busy.add(trial)
                    self._scheduler.add_job(self._round, args=[trial], executor="rounds")

    def _with_files(self) -> list[str]:
        """The trials whose inbox has a file ready. One whose last round failed waits its turn."""
        here, found = self._installation, []
        for trial in set(here.trial_ids()) - self._busy - self._failing:
            if inbox.waiting(folder := inbox.folder_of(here, trial)):
                with here.reading(trial) as tx:
                    found += [trial] * bool(inbox.ready(folder, protocols.current(tx)[0]))
        return found

    def _round(self, trial: str) -> None:
        try:
            if self._stopping.is_set():
                return
            made = make_round(self._installation, trial)
            for note in made.collected:
                log.info("%s: %s", trial, note)
            if not (failures := made.failures):
                self._after_round(trial)
        except Exception as error:
            failures = [describe_failure(error)]
        for failure in failures:
            log.error("%s: %s", trial, failure)
        (self._failing.add if failures else self._failing.discard)(trial)
        self._busy.discard(trial)
