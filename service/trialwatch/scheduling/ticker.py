"""The scheduler: twice a second it finds the jobs due in the database and hands them to workers.

APScheduler keeps nothing here. What is due is in our own tables, so a lost job costs nothing.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC

from apscheduler.schedulers.background import BackgroundScheduler

from trialwatch.blinded import protocols
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations.sources import inbox
from trialwatch.scheduling.broker import Broker
from trialwatch.scheduling.local_workers import LocalWorkers
from trialwatch.store import closure, due_times

log = logging.getLogger(__name__)
logging.getLogger("apscheduler").setLevel(logging.ERROR)


@contextmanager
def ticking(installation: Installation, after_round: Callable[[str], None]) -> Iterator[None]:
    """Run the ticker in the background, for as long as the context lasts.

    With a broker, rounds and deliveries go to the workers, and `after_round` is not called.
    """
    with ExitStack() as stack:
        local_workers = stack.enter_context(closing(LocalWorkers(installation, after_round)))
        workers: LocalWorkers | Broker = local_workers
        if installation.settings.broker_url:
            workers = stack.enter_context(closing(Broker(installation)))

        def hand_over_due_jobs() -> None:
            with installation.session(writes=False) as session:
                now = installation.clock()
                with_deliveries = due_times.trials_with_alerts_due(session, now)
                with_rounds = due_times.trials_due(session, now)
            workers.hand_over("delivery", with_deliveries)
            workers.hand_over("round", with_rounds)

        def hand_over_inboxes() -> None:
            local_workers.hand_over("inbox", _trials_with_files(installation))

        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        scheduler.add_job(_RepeatedTask("Scheduling", hand_over_due_jobs), "interval", seconds=0.5)
        scheduler.add_job(
            _RepeatedTask("Watching the inboxes", hand_over_inboxes), "interval", seconds=1
        )
        scheduler.start()
        try:
            yield
        finally:
            scheduler.shutdown()


class _RepeatedTask:
    """A task that is run again and again, and may fail for long. Only a change is logged."""

    def __init__(self, name: str, task: Callable[[], None]) -> None:
        self._name = name
        self._task = task
        self._failure: str | None = None

    def __call__(self) -> None:
        failure = None
        try:
            self._task()
        except Exception as error:
            failure = describe_failure(error)
        if failure and failure != self._failure:
            log.error("%s waits. %s", self._name, failure)
        elif self._failure and not failure:
            log.info("%s goes on.", self._name)
        self._failure = failure


def _trials_with_files(installation: Installation) -> list[str]:
    """The trials whose inbox has a file ready, or cannot be read, which the job then reports."""
    found = []
    for trial in installation.trial_ids():
        try:
            if _has_file_ready(installation, trial):
                found.append(trial)
        except OSError:
            found.append(trial)
    return found


def _has_file_ready(installation: Installation, trial: str) -> bool:
    folder = installation.inbox_of(trial)
    if not inbox.waiting(folder):
        return False
    with installation.reading(trial) as tx:
        if closure.closed_at(tx):
            return False
        protocol, _ = protocols.current(tx)
        return bool(inbox.ready(folder, protocol))
