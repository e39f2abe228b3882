"""A round: fetching a trial's data, then running its monitoring cycle, nightly job and reports.

Alerts are sent between the steps.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import TypeVar

from trialwatch.alerts import outbox
from trialwatch.alerts.sending import DeliveryProgress, make_pass
from trialwatch.blinded import conditions, protocols
from trialwatch.blinded.notices import cycle_failed
from trialwatch.cycle import run_cycle
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import reporting, restores
from trialwatch.operations.sources import inbox, redcap
from trialwatch.scheduling.nightly_job import run_night
from trialwatch.store import closure, due_times
from trialwatch.unblinded.later_checks import check_looks
from trialwatch.views.looks import DoneLook, DueLook
from trialwatch.views.notices import DeliveryStatus

T = TypeVar("T")
_Send = Callable[..., list[DeliveryProgress]]

_SOURCES = {"inbox": inbox.collect, "redcap": redcap.collect}
_RETRY_AFTER_FAILURE = timedelta(minutes=5)


@dataclass
class RoundResult:
    """What one round did for a trial. It does not depend on the treatment codes.

    So deliveries that only the closed audience gets are in the closed view alone.
    """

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
    """Do all that is due, deliveries included, after any round that is under way."""
    with installation.database.lock(f"round:{trial_id}"):
        return _run_steps(installation, trial_id, partial(make_pass, retry=retry), make_pass)


def run_round_if_due(installation: Installation, trial_id: str) -> RoundResult | None:
    """Run an unattended round, if one is due and none is under way.

    Its deliveries are a job of their own, so that a slow receiver delays no cycle.
    """
    with installation.database.lock(f"round:{trial_id}", wait=False) as free:
        with installation.session(writes=False) as session:
            due = free and due_times.is_due(session, trial_id, installation.clock())
        if not due:
            return None
        return _run_steps(installation, trial_id, _send_nothing, _send_nothing)


def collect(source: str, installation: Installation, trial_id: str) -> list[str]:
    """Take in what a source has for a running trial. Returns a note on each delivery."""
    with installation.database.lock(f"sources:{trial_id}"):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
            if closure.closed_at(tx):
                return []
        return _SOURCES[source](installation.acting_as(source), protocol)


def _run_steps(
    installation: Installation, trial_id: str, send: _Send, send_rest: _Send
) -> RoundResult:
    """Run a round's steps. One that fails is reported, not raised, and the later ones still run."""
    with installation.reading(trial_id) as tx:
        wakes = due_times.wakes(tx)
        closed = closure.sentence(tx)
        if closed:
            return RoundResult(trial_id, paused=closed)
    result = RoundResult(trial_id)

    def attempt(work: Callable[[Installation, str], T]) -> T | None:
        try:
            return work(installation, trial_id)
        except Exception as error:
            failure = describe_failure(error)
            if failure not in result.failures:
                result.failures.append(failure)
            return None

    for name in _SOURCES:
        result.collected += attempt(partial(collect, name)) or []
    result.paused = attempt(restores.announce)
    cycle = None if result.paused else attempt(run_cycle)
    if cycle:
        result.as_of = cycle.view.as_of
        result.taken = cycle.taken
        result.waiting = next((look for look in cycle.view.looks if look.state == "due"), None)
    # A look's alert goes out before the slower checks and reports.
    sent_first = attempt(send) or []
    attempt(check_looks)
    attempt(reporting.archive_look)
    result.night = attempt(run_night)
    attempt(partial(_follow_failure_condition, failed=bool(result.failures)))
    tried = {each.status.alert for each in sent_first}
    sent_later = attempt(partial(send_rest, skip=tried)) or []
    result.deliveries = [each.open_status for each in sent_first + sent_later if each.open_status]
    attempt(partial(_schedule_next_round, wakes=wakes, failed=bool(result.failures)))
    return result


def _send_nothing(*_: object, **__: object) -> list[DeliveryProgress]:
    return []


def _follow_failure_condition(installation: Installation, trial_id: str, *, failed: bool) -> None:
    """Note whether the round failed, and raise the alert if that has changed."""
    with installation.writing(trial_id) as tx:
        notice = cycle_failed(trial_id) if failed else None
        for occasion, raised in conditions.follow(tx, conditions.FAILED, notice):
            outbox.enqueue(tx, occasion, [raised])


def _schedule_next_round(
    installation: Installation, trial_id: str, wakes: int, *, failed: bool
) -> None:
    with installation.writing(trial_id) as tx:
        # Each trial has its own minute of the hour, so its wait does not show what last woke it.
        own_minute = datetime.fromtimestamp(zlib.crc32(trial_id.encode()) % 3600, UTC)
        to_own_minute = (
            due_times.LONGEST_BETWEEN_ROUNDS
            - (tx.now - own_minute) % due_times.LONGEST_BETWEEN_ROUNDS
        )
        latest = tx.now + (_RETRY_AFTER_FAILURE if failed else to_own_minute)
        protocol, _ = protocols.current(tx)
        due_times.set_next_round(tx, min(latest, protocol.next_night_at(tx.now)), wakes)
