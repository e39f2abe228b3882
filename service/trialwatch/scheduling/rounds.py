"""A round of one trial: its sources, cycle, night and reports, with deliveries between."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import TypeVar

from trialwatch.alerts import outbox
from trialwatch.alerts.courier import DeliveryProgress, make_pass
from trialwatch.blinded import conditions, protocols
from trialwatch.blinded.notices import cycle_failed
from trialwatch.cycle import run_cycle
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import reporting, restores
from trialwatch.operations.sources import inbox, redcap
from trialwatch.scheduling.night import run_night
from trialwatch.store import agenda, closure
from trialwatch.unblinded.second_opinions import check_looks
from trialwatch.views.looks import DoneLook, DueLook
from trialwatch.views.notices import DeliveryStatus

T = TypeVar("T")
_Send = Callable[..., list[DeliveryProgress]]

_SOURCES = {"inbox": inbox.collect, "redcap": redcap.collect}
_AFTER_FAILURE = timedelta(minutes=5)


@dataclass
class RoundResult:
    """The same whatever the codes are. So closed-only deliveries are in the closed view alone."""

    trial: str
    collected: list[str] = field(default_factory=list)
    as_of: date | None = None
    taken: tuple[DoneLook, ...] = ()
    waiting: DueLook | None = None
    night: date | None = None
    deliveries: list[DeliveryStatus] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    paused: str | None = None  # why no analysis was considered


def run_round(installation: Installation, trial_id: str, *, retry: bool = False) -> RoundResult:
    """All that is due, deliveries included, after any round that is under way."""
    with installation.database.lock(f"round:{trial_id}"):
        return _round(installation, trial_id, partial(make_pass, retry=retry), make_pass)


def run_round_if_due(installation: Installation, trial_id: str) -> RoundResult | None:
    """Unattended. Deliveries are a job of their own, so that a slow receiver delays no cycle."""
    with installation.database.lock(f"round:{trial_id}", wait=False) as free:
        with installation.session(writes=False) as session:
            due = free and agenda.is_due(session, trial_id, installation.clock())
        return _round(installation, trial_id, _send_nothing, _send_nothing) if due else None


def collect(source: str, installation: Installation, trial_id: str) -> list[str]:
    with installation.database.lock(f"sources:{trial_id}"):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
            if closure.closed_at(tx):
                return []
        return _SOURCES[source](installation.acting_as(source), protocol)


def _round(installation: Installation, trial_id: str, send: _Send, send_rest: _Send) -> RoundResult:
    """A step that fails is reported, not raised, and the steps after it still run."""
    with installation.reading(trial_id) as tx:
        wakes = agenda.wakes(tx)
        if closed := closure.sentence(tx):
            return RoundResult(trial_id, paused=closed)
    made = RoundResult(trial_id)

    def step(work: Callable[[Installation, str], T]) -> T | None:
        try:
            return work(installation, trial_id)
        except Exception as error:
            if (failure := describe_failure(error)) not in made.failures:
                made.failures.append(failure)
            return None

    for name in _SOURCES:
        made.collected += step(partial(collect, name)) or []
    made.paused = step(restores.announce)
    if not made.paused and (outcome := step(run_cycle)):
        made.as_of, made.taken = outcome.view.as_of, outcome.taken
        made.waiting = next((each for each in outcome.view.looks if each.state == "due"), None)
    # A look's alert goes out before the slower checks and reports.
    first = step(send) or []
    step(check_looks)
    step(reporting.archive_look)
    made.night = step(run_night)
    step(lambda *where: _note_health(*where, failed=bool(made.failures)))
    second = step(partial(send_rest, skip={each.status.alert for each in first})) or []
    made.deliveries = [each.open_status for each in (*first, *second) if each.open_status]
    step(lambda here, trial: _rest(here, trial, wakes, failed=bool(made.failures)))
    return made


def _send_nothing(*_: object, **__: object) -> list[DeliveryProgress]:
    return []


def _note_health(installation: Installation, trial_id: str, *, failed: bool) -> None:
    with installation.writing(trial_id) as tx:
        notice = cycle_failed(trial_id) if failed else None
        for occasion, raised in conditions.follow(tx, conditions.FAILED, notice):
            outbox.enqueue(tx, occasion, [raised])


def _rest(installation: Installation, trial_id: str, wakes: int, *, failed: bool) -> None:
    with installation.writing(trial_id) as tx:
        # Each trial has its own minute of the hour, so its wait does not show what last woke it.
        own = datetime.fromtimestamp(zlib.crc32(trial_id.encode()) % 3600, UTC)
        to_own_minute = agenda.LONGEST_REST - (tx.now - own) % agenda.LONGEST_REST
        latest = tx.now + (_AFTER_FAILURE if failed else to_own_minute)
        agenda.rest(tx, min(latest, protocols.current(tx)[0].next_night_at(tx.now)), wakes)
