"""The open conditions, each of which raises its notice when it begins and not again."""

from collections.abc import Iterator
from datetime import date

from trialwatch.blinded import notices
from trialwatch.blinded.state import TrialState
from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.store import watches
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.notices import Notice
from trialwatch.views.open import OpenView

Raised = tuple[str, Notice]  # under the name of its occasion

STALE, AT_RISK, REJECTED, FAILED = "feed-stale", "target-at-risk", "feed-rejected", "cycle-failed"
HELD, WAITING, OVERDUE = "feed-held", "records-waiting", "outcome-overdue"
_RECOVERY = 0.25  # a chance must rise this far above its threshold, so that it does not flap


def review(tx: Transaction, state: TrialState, view: OpenView) -> Iterator[Raised]:
    """Bring the watches up to date with a view."""
    rules = state.protocol.monitoring
    added = tx.session.get_one(Trial, state.trial).added_at
    age = state.protocol.today(tx.now) - (view.as_of or state.protocol.today(added))
    stale = not state.ended and age.days > rules.stale_days
    yield from follow(tx, STALE, notices.feed_stale(view, rules.stale_days) if stale else None)

    missing = () if state.ended else state.survey.holding_up
    yield from follow(tx, OVERDUE, notices.outcome_overdue(view, missing) if missing else None)

    ahead = [
        look
        for look in view.looks
        if state.fed
        and isinstance(look, UpcomingLook)
        and look.forecast.probability_reached is not None
    ]
    yield from follow(tx, AT_RISK, _risk(tx, view, ahead[-1], rules) if ahead else None)
    if ahead:
        yield from _shift(tx, view, ahead, rules)
    for look in ahead:
        day = (look.forecast.known or look.forecast).median
        if day and (day - state.as_of).days <= rules.approaching_days:
            name = f"target-{look.target}-approaching"
            yield from follow(tx, name, notices.look_approaching(view, look))


def follow(tx: Transaction, name: str, notice: Notice | None) -> Iterator[Raised]:
    """A condition holds for as long as it has a notice, whose text is kept for the pages."""
    if (episode := watches.put(tx, name, notice.text if notice else None)) and notice:
        yield f"{name}-{episode}", notice


def attention(tx: Transaction) -> tuple[str, ...]:
    active = watches.active(tx)
    shown = (FAILED, REJECTED, HELD, WAITING, STALE, OVERDUE, AT_RISK)
    return tuple(active[name] for name in shown if name in active)


def _risk(
    tx: Transaction, view: OpenView, last: UpcomingLook, rules: MonitoringTable
) -> Notice | None:
    in_time = last.forecast.probability_by_deadline
    chance = (last.forecast.probability_reached if in_time is None else in_time) or 0.0
    threshold = rules.at_risk_below
    if AT_RISK in watches.active(tx):
        threshold += min(_RECOVERY, (1 - threshold) / 2)
    return notices.target_at_risk(view, last, chance) if chance < threshold else None


def _shift(
    tx: Transaction, view: OpenView, ahead: list[UpcomingLook], rules: MonitoringTable
) -> Iterator[Raised]:
    """Each date is held against the one last announced, so a slow drift is caught too.

    A vague date wanders, so it must also move by more than the lower half of its interval.
    """
    announced, moved = watches.active(tx), []
    for look in ahead:
        name, median = f"expected-{look.target}", look.forecast.median or date.max
        if name not in announced:
            watches.put(tx, name, median.isoformat())
            continue
        before = date.fromisoformat(announced[name])
        noise = (min(before, median) - (look.forecast.low or median)).days
        if abs((median - before).days) > max(rules.forecast_shift_days, noise):
            moved.append(
                notices.forecast_changed(view, look, None if before == date.max else before)
            )
    if moved:
        for look in ahead:
            watches.put(tx, f"expected-{look.target}", str(look.forecast.median or date.max))
        watches.put(tx, "forecast-changed", None)
        yield from follow(tx, "forecast-changed", moved[0])
