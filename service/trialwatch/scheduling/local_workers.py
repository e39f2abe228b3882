"""Doing jobs in this process."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from trialwatch import logs
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.scheduling.jobs import JOBS, Job
from trialwatch.store.schema import require_current

log = logging.getLogger(__name__)

# Rounds compute, so more threads would only slow the pages. Deliveries wait for receivers.
_THREADS: dict[Job, int] = {"round": 2, "inbox": 1, "delivery": 8}
_BACKLOG = 20  # of each job; what is urgent then never has many before it
_LONGEST_PAUSE_SECONDS = 60


class LocalWorkers:
    def __init__(
        self, installation: Installation, after_round: Callable[[str], None] = lambda _: None
    ) -> None:
        self._installation = installation
        self._after_round = after_round
        self._pools = {job: ThreadPoolExecutor(count, job) for job, count in _THREADS.items()}
        self._taken: dict[Job, set[str]] = {job: set() for job in _THREADS}
        self._paused: dict[tuple[Job, str], tuple[float, float]] = {}  # until when, and how long

    def hand_over(self, job: Job, trials: Sequence[str]) -> None:
        """Start it in the background, for as many of the first trials as there is room for."""
        taken = self._taken[job]
        for trial in trials:
            if len(taken) >= _BACKLOG:
                return
            if trial not in taken and not self._is_paused(job, trial):
                taken.add(trial)
                self._pools[job].submit(self.do, job, trial)

    def do(self, job: Job, trial: str) -> None:
        """It never raises. A job that fails stays due, and is paused for longer each time."""
        with logs.about(trial=trial, job=job):
            try:
                if self._is_paused(job, trial):
                    return
                require_current(self._installation.database)
                if JOBS[job](self._installation, trial) and job == "round":
                    self._after_round(trial)
                self._paused.pop((job, trial), None)
            except Exception as error:
                log.error("%s: %s", trial, describe_failure(error))
                _, last = self._paused.get((job, trial), (0, 0.5))
                pause = min(2 * last, _LONGEST_PAUSE_SECONDS)
                self._paused[job, trial] = time.monotonic() + pause, pause
            finally:
                self._taken[job].discard(trial)

    def close(self) -> None:
        """Jobs that have begun are let finish. The others stay due."""
        for wait in (False, True):
            for pool in self._pools.values():
                pool.shutdown(wait, cancel_futures=True)

    def _is_paused(self, job: Job, trial: str) -> bool:
        return time.monotonic() < self._paused.get((job, trial), (0, 0))[0]
