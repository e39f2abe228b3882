"""A round of one trial: its sources, cycle, night and reports, with deliveries between."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import partial
from typing import TypeVar

from trialwatch.alerts import outbox
from trialwatch.alerts.courier import deliver
from trialwatch.blinded import conditions
from trialwatch.blinded.notices import cycle_failed
from trialwatch.cycle import run_cycle
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import reporting
from trialwatch.scheduling.night import run_night
from trialwatch.sources import inbox, redcap
from trialwatch.store import agenda, protocols
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import DoneLook, DueLook

T = TypeVar("T")

_SOURCES = {"inbox": inbox.collect, "redcap": redcap.collect}
_LONGEST_REST = timedelta(hours=1)
_AFTER_FAILURE = timedelta(minutes=5)  # also for an alert that waits for a setting


@dataclass
class Round:
    """The same whatever the codes are. So closed-only deliveries are in the closed view alone."""

    trial: str
    collected: list[str] = field(default_factory=list)
    as_of: date | None = None
    taken: tuple[DoneLook, ...] = ()
    waiting: DueLook | None = None
    night: date | None = None
    deliveries: list[DeliveryStatus] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def make_round(installation: Installation, trial_id: str, *, retry: bool = False) -> Round:
    """A step that fails is reported, not raised, and the steps after it still run."""
    with installation.reading(trial_id) as tx:
        wakes, began = agenda.wakes(tx), tx.now
    made = Round(trial_id)

    def step(work: Callable[[Installation, str], T]) -> T | None:
        try:
            return work(installation, trial_id)
        except Exception as error:
            if (failure := describe_failure(error)) not in made.failures:
                made.failures.append(failure)
            return None

    for name in _SOURCES:
        made.collected += step(partial(_collect, name)) or []
    if outcome := step(run_cycle):
        made.as_of, made.taken = outcome.view.as_of, outcome.taken
        made.waiting = next((each for each in outcome.view.looks if each.state == "due"), None)
    # A look's alert goes out before the slower reports are written.
    first = step(lambda *where: deliver(*where, retry=retry)) or []
    step(reporting.archive_look)
    made.night = step(run_night)
    step(lambda *where: _note_health(*where, failed=bool(made.failures)))
    second = step(lambda *where: deliver(*where, skip=first)) or []
    made.deliveries = [*first, *second]
    step(lambda here, trial: _rest(here, trial, made, wakes, began))
    with installation.reading(trial_id) as tx:
        made.deliveries = [each for each in made.deliveries if outbox.always_carries(tx, each)]
    return made


def _collect(source: str, installation: Installation, trial_id: str) -> list[str]:
    with installation.database.lock(f"sources:{trial_id}"):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
        return _SOURCES[source](installation.acting_as(source), protocol)


def _note_health(installation: Installation, trial_id: str, *, failed: bool) -> None:
    with installation.writing(trial_id) as tx:
        notice = cycle_failed(trial_id) if failed else None
        for occasion, raised in conditions.follow(tx, conditions.FAILED, notice):
            outbox.enqueue(tx, occasion, [raised])


def _rest(
    installation: Installation, trial_id: str, made: Round, wakes: int, began: datetime
) -> None:
    with installation.writing(trial_id) as tx:
        times = [
            tx.now + (_AFTER_FAILURE if made.failures else _LONGEST_REST),
            protocols.current(tx)[0].next_night_at(tx.now),
        ]
        # A delivery that was due before this round began, and still is, waits for a setting.
        times += [
            each.next_attempt_at if each.next_attempt_at > began else tx.now + _AFTER_FAILURE
            for each in made.deliveries
            if each.next_attempt_at
        ]
        agenda.rest(tx, min(times), wakes)
