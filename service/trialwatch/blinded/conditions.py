"""Blinded alert conditions, such as a stale feed. Each alerts once, as it begins."""

from collections.abc import Iterator, Mapping
from datetime import date

from trialwatch.blinded import notices
from trialwatch.blinded.state import TrialState
from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.reports.expected_analyses import deciding_condition
from trialwatch.store import condition_states
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.notices import Notice
from trialwatch.views.open import OpenView

Raised = tuple[str, Notice]  # under the name of its occasion

STALE = "feed-stale"
AT_RISK = "target-at-risk"
UNMET = "trigger-unmet"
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
    yield from _follow_all(tx, UNMET, notices.triggers_unmet(view) if state.has_feed else {})
    yield from _follow_all(tx, AT_RISK, _targets_at_risk(tx, view, ahead, rules))
    if ahead:
        yield from _forecast_shift(tx, view, ahead, rules)
    for look in ahead:
        day = (look.forecast.known or look.forecast).median
        # The calendar brings a date near even while no extract comes.
        today = state.protocol.today(tx.now) if _is_dated(look) else state.as_of
        if day and look.is_likely_held and (day - today).days <= rules.approaching_days:
            name = f"target-{_key(look)}-approaching"
            yield from follow(tx, name, notices.look_approaching(view, look))


def follow(tx: Transaction, name: str, notice: Notice | None) -> Iterator[Raised]:
    """Yield a condition's notice if it has just begun. It holds for as long as it has one.

    The notice's text is kept for the pages.
    """
    episode = condition_states.put(tx, name, notice.text if notice else None)
    if episode and notice:
        yield f"{name}-{episode}", notice


def _follow_all(tx: Transaction, family: str, holding: Mapping[str, Notice]) -> Iterator[Raised]:
    """Follow the conditions whose names are `family` and a suffix. Those not in `holding` end."""
    active = condition_states.active(tx)
    before = [name.removeprefix(family) for name in active if name.startswith(family)]
    for suffix in dict.fromkeys([*holding, *before]):
        yield from follow(tx, family + suffix, holding.get(suffix))


def attention(tx: Transaction) -> tuple[str, ...]:
    """Return the text of each condition that holds, the gravest first."""
    active = condition_states.active(tx)
    shown = (FAILED, REJECTED, HELD, WAITING, STALE, OVERDUE)
    by_look = [name for each in (UNMET, AT_RISK) for name in active if name.startswith(each)]
    return tuple(active[name] for name in (*shown, *by_look) if name in active)


def _key(look: UpcomingLook) -> str:
    """Return what names a look among the conditions: its target, or else its whole trigger."""
    return look.trigger.key if look.trigger else str(look.target)


def _is_dated(look: UpcomingLook) -> bool:
    """Return whether a look has a trigger whose day is as good as known."""
    return look.trigger is not None and look.forecast.low == look.forecast.high


def _targets_at_risk(
    tx: Transaction, view: OpenView, ahead: list[UpcomingLook], rules: MonitoringTable
) -> dict[str, Notice]:
    """Return the notices of the looks that are unlikely to come in time, by suffix.

    In a list of counts, the last is at risk if any is, and speaks for all.
    """
    if view.analysis_sets:
        watched = {f"-{_key(look)}": look for look in ahead if _has_a_risk_of_its_own(look)}
    else:
        watched = {"": ahead[-1]} if ahead else {}
    active = condition_states.active(tx)
    at_risk = {}
    for suffix, look in watched.items():
        in_time = look.forecast.probability_by_deadline
        chance = (look.forecast.probability_reached if in_time is None else in_time) or 0.0
        threshold = rules.at_risk_below
        if AT_RISK + suffix in active:
            threshold += min(_RECOVERY, (1 - threshold) / 2)
        if chance < threshold:
            at_risk[suffix] = notices.target_at_risk(view, look, chance)
    return at_risk


def _has_a_risk_of_its_own(look: UpcomingLook) -> bool:
    """Return whether a look is neither one of a series nor already said to be out of reach."""
    if look.trigger and look.trigger.in_series:
        return False
    deciding = deciding_condition(look)
    is_blocked = deciding.obstacle is not None and deciding.obstacle.is_certain
    return not is_blocked


def _forecast_shift(
    tx: Transaction, view: OpenView, ahead: list[UpcomingLook], rules: MonitoringTable
) -> Iterator[Raised]:
    """Yield a notice if a date has moved from the one last announced, so a slow drift is caught.

    A vague date wanders, so it must also move by more than the lower half of its interval.
    """
    announced = condition_states.active(tx)
    moved = []
    for look in ahead:
        name = f"expected-{_key(look)}"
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
                tx, f"expected-{_key(look)}", str(look.forecast.median or date.max)
            )
        condition_states.put(tx, "forecast-changed", None)
        yield from follow(tx, "forecast-changed", moved[0])
