"""Blinded alert conditions, such as a stale feed. Each alerts once, as it begins."""

from collections.abc import Iterator
from datetime import date

from trialwatch.blinded import notices
from trialwatch.blinded.state import TrialState
from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.store import condition_states
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.notices import Notice
from trialwatch.views.open import OpenView

Raised = tuple[str, Notice]  # under the name of its occasion

STALE = "feed-stale"
AT_RISK = "target-at-risk"
REJECTED = "feed-rejected"
FAILED = "cycle-failed"
HELD = "feed-held"
WAITING = "records-waiting"
OVERDUE = "outcome-overdue"
_RECOVERY = 0.25  # a chance must rise this far above its threshold, so that it does not flap


def newly_begun(tx: Transaction, state: TrialState, view: OpenView) -> Iterator[Raised]:
    """Bring the conditions up to date with a view, and yield the notices of those that began."""
    rules = state.protocol.monitoring
    added = tx.session.get_one(Trial, state.trial).added_at
    age = state.protocol.today(tx.now) - (view.as_of or state.protocol.today(added))
    stale = not state.ended and age.days > rules.stale_days
    yield from follow(tx, STALE, notices.feed_stale(view, rules.stale_days) if stale else None)

    missing = () if state.ended else state.summary.holding_up
    yield from follow(tx, OVERDUE, notices.outcome_overdue(view, missing) if missing else None)

    ahead = [
        look
        for look in view.looks
        if state.has_feed
        and isinstance(look, UpcomingLook)
        and look.forecast.probability_reached is not None
    ]
    yield from follow(tx, AT_RISK, _target_at_risk(tx, view, ahead[-1], rules) if ahead else None)
    if ahead:
        yield from _forecast_shift(tx, view, ahead, rules)
    for look in ahead:
        day = (look.forecast.known or look.forecast).median
        if day and (day - state.as_of).days <= rules.approaching_days:
            name = f"target-{look.target}-approaching"
            yield from follow(tx, name, notices.look_approaching(view, look))


def follow(tx: Transaction, name: str, notice: Notice | None) -> Iterator[Raised]:
    """Yield a condition's notice if it has just begun. It holds for as long as it has one.

    The notice's text is kept for the pages.
    """
    episode = condition_states.put(tx, name, notice.text if notice else None)
    if episode and notice:
        yield f"{name}-{episode}", notice


def attention(tx: Transaction) -> tuple[str, ...]:
    """Return the text of each condition that holds, the gravest first."""
    active = condition_states.active(tx)
    shown = (FAILED, REJECTED, HELD, WAITING, STALE, OVERDUE, AT_RISK)
    return tuple(active[name] for name in shown if name in active)


def _target_at_risk(
    tx: Transaction, view: OpenView, last: UpcomingLook, rules: MonitoringTable
) -> Notice | None:
    in_time = last.forecast.probability_by_deadline
    chance = (last.forecast.probability_reached if in_time is None else in_time) or 0.0
    threshold = rules.at_risk_below
    if AT_RISK in condition_states.active(tx):
        threshold += min(_RECOVERY, (1 - threshold) / 2)
    return notices.target_at_risk(view, last, chance) if chance < threshold else None


def _forecast_shift(
    tx: Transaction, view: OpenView, ahead: list[UpcomingLook], rules: MonitoringTable
) -> Iterator[Raised]:
    """Yield a notice if a date has moved from the one last announced, so a slow drift is caught.

    A vague date wanders, so it must also move by more than the lower half of its interval.
    """
    announced = condition_states.active(tx)
    moved = []
    for look in ahead:
        name = f"expected-{look.target}"
        median = look.forecast.median or date.max
        if name not in announced:
            condition_states.put(tx, name, median.isoformat())
            continue
        before = date.fromisoformat(announced[name])
        noise = (min(before, median) - (look.forecast.low or median)).days
        if abs((median - before).days) > max(rules.forecast_shift_days, noise):
            moved.append(
                notices.forecast_changed(view, look, None if before == date.max else before)
            )
    if moved:
        for look in ahead:
            condition_states.put(
                tx, f"expected-{look.target}", str(look.forecast.median or date.max)
            )
        condition_states.put(tx, "forecast-changed", None)
        yield from follow(tx, "forecast-changed", moved[0])
