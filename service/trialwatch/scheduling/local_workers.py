"""Doing jobs in threads of this process."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from trialwatch import logs
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.scheduling.jobs import JOBS, Job
from trialwatch.store.schema import require_current

log = logging.getLogger(__name__)

# Rounds compute, so more threads would only slow the pages. Deliveries wait for receivers.
_THREADS: dict[Job, int] = {"round": 2, "inbox": 1, "delivery": 8}
_BACKLOG = 20  # of each job; what is urgent then never has many before it
_FIRST_PAUSE_SECONDS = 1
_LONGEST_PAUSE_SECONDS = 60


@dataclass(frozen=True)
class _Pause:
    """The time for which a job that failed is not tried again."""

    seconds: float
    until: float  # by the monotonic clock


class LocalWorkers:
    """Threads for each kind of job. `after_round` is called for a round without failures."""

    def __init__(
        self, installation: Installation, after_round: Callable[[str], None] = lambda _: None
    ) -> None:
        self._installation = installation
        self._after_round = after_round
        self._pools = {job: ThreadPoolExecutor(count, job) for job, count in _THREADS.items()}
        self._in_hand: dict[Job, set[str]] = {job: set() for job in _THREADS}
        self._pauses: dict[tuple[Job, str], _Pause] = {}

    def hand_over(self, job: Job, trials: Sequence[str]) -> None:
        """Start a job in the background, for as many of the first trials as there is room for."""
        in_hand = self._in_hand[job]
        for trial in trials:
            if len(in_hand) >= _BACKLOG:
                return
            if trial not in in_hand and not self._is_paused(job, trial):
                in_hand.add(trial)
                self._pools[job].submit(self.do, job, trial)

    def do(self, job: Job, trial: str) -> None:
        """Do a job now, and never raise. One that fails stays due, and pauses longer each time."""
        with logs.about(trial=trial, job=job):
            try:
                if self._is_paused(job, trial):
                    return
                require_current(self._installation.database)
                did_something = JOBS[job](self._installation, trial)
                if did_something and job == "round":
                    self._after_round(trial)
                self._pauses.pop((job, trial), None)
            except Exception as error:
                log.error("%s: %s", trial, describe_failure(error))
                self._pause(job, trial)
            finally:
                self._in_hand[job].discard(trial)

    def close(self) -> None:
        """Wait for the jobs that have begun. The others stay due."""
        for pool in self._pools.values():  # so that none starts a job while another is waited for
            pool.shutdown(wait=False, cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown(wait=True)

    def _pause(self, job: Job, trial: str) -> None:
        last = self._pauses.get((job, trial))
        seconds = min(2 * last.seconds, _LONGEST_PAUSE_SECONDS) if last else _FIRST_PAUSE_SECONDS
        self._pauses[job, trial] = _Pause(seconds, until=time.monotonic() + seconds)

    def _is_paused(self, job: Job, trial: str) -> bool:
        pause = self._pauses.get((job, trial))
        return pause is not None and time.monotonic() < pause.until
