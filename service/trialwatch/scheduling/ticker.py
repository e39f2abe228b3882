"""The ticker: twice a second it asks the database what is due, and hands that over.

APScheduler keeps nothing here. What is due is in our own tables, so a lost job costs nothing.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import UTC

from apscheduler.schedulers.background import BackgroundScheduler

from trialwatch.blinded import protocols
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations.sources import inbox
from trialwatch.scheduling.broker import Broker
from trialwatch.scheduling.local_workers import LocalWorkers
from trialwatch.store import agenda, closure

log = logging.getLogger(__name__)
logging.getLogger("apscheduler").setLevel(logging.ERROR)


@contextmanager
def ticking(installation: Installation, after_round: Callable[[str], None]) -> Iterator[None]:
    """With a broker, rounds and deliveries go to the workers, and `after_round` is not called."""
    settings = installation.settings
    with (
        closing(LocalWorkers(installation, after_round)) as crew,
        closing(Broker(installation)) if settings.broker_url else nullcontext(crew) as hands,
    ):
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        for what, look, every in (
            ("Scheduling", lambda: _read_agenda(installation, hands), 0.5),
            ("Watching the inboxes", lambda: crew.hand_over("inbox", _with_files(installation)), 1),
        ):
            scheduler.add_job(_Patient(what, look), "interval", seconds=every)
        scheduler.start()
        try:
            yield
        finally:
            scheduler.shutdown()


class _Patient:
    """A task that may fail for a long time. Only a change is logged."""

    def __init__(self, what: str, task: Callable[[], None]) -> None:
        self._what, self._task = what, task
        self._failure: str | None = None

    def __call__(self) -> None:
        failure = None
        try:
            self._task()
        except Exception as error:
            failure = describe_failure(error)
        if failure and failure != self._failure:
            log.error("%s waits. %s", self._what, failure)
        elif self._failure and not failure:
            log.info("%s goes on.", self._what)
        self._failure = failure


def _read_agenda(installation: Installation, hands: LocalWorkers | Broker) -> None:
    with installation.session(writes=False) as session:
        now = installation.clock()
        to_deliver, due = agenda.to_deliver(session, now), agenda.due(session, now)
    hands.hand_over("delivery", to_deliver)
    hands.hand_over("round", due)


def _with_files(installation: Installation) -> list[str]:
    """The trials whose inbox has a file ready, or cannot be read, which the job then reports."""
    found = []
    for trial in installation.trial_ids():
        try:
            if inbox.waiting(folder := inbox.folder_of(installation, trial)):
                with installation.reading(trial) as tx:
                    if not closure.closed_at(tx) and inbox.ready(folder, protocols.current(tx)[0]):
                        found.append(trial)
        except OSError:
            found.append(trial)
    return found
