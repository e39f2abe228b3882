"""Judging whether an extract has far more new events or outcomes than could be expected.

The nightly forecast may not have been made yet, and knows nothing of the subjects who have since
enrolled. So the most that can be expected is forecast here, from the last extract's rate of events
and the follow-up that the new extract adds.
"""

import math
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
from scipy.special import gammaincinv

from trialstats.results import Floats
from trialwatch.feeds.columns import ENDS_OF_FOLLOW_UP, EVENT_DATES
from trialwatch.feeds.endpoint_fields import records_of
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.listed_events import all_listed
from trialwatch.protocol import Protocol
from trialwatch.store.snapshots import Records

_ORDINARY_EXCESS = 15  # events or outcomes beyond the limit, as when a site catches up
_FEWEST = 5  # events or outcomes from which a rate or a wait is judged
_CONFIDENCE = 0.999  # of the upper limit of the hazard so far
_RISE = 2.5  # times that limit, which the hazard may reach from now on
_BACKLOG_DAYS = 60  # for which events may have gone unreported at the last extract
_NEARLY_ALL = 0.95
_MANY_SUBJECTS = 30


def doubts(
    before: Records,
    after: Records,
    last: date | None,
    as_of: date,
    protocol: Protocol,
    endpoint: EndpointLayout,
) -> Iterator[str]:
    """Yield the reason to hold an extract for an endpoint's new results, if there is one."""
    before = records_of(before, endpoint.name)
    after = records_of(after, endpoint.name)
    if endpoint.recurs:
        reasons = _too_many_recurrences(before, after, last, as_of)
    elif endpoint.is_time_to_event:
        median = _planned_median(protocol, endpoint.name)
        reasons = _too_many_events(before, after, last, as_of, median)
    else:
        reasons = _too_early_outcomes(before, after, endpoint.result_mark)
    for reason in reasons:
        column = endpoint.column(endpoint.result_date)
        yield endpoint.about(f"{reason} Is the right column read as {column}?")


def _planned_median(protocol: Protocol, endpoint: str | None) -> float | None:
    """Return the shortest control median that an endpoint's hypotheses assume, or the plan's."""
    medians = [
        table.control_median_days
        for name, table in protocol.hypotheses.items()
        if (table.endpoint or name) == endpoint and table.control_median_days
    ]
    return min(medians, default=protocol.plan.control_median_days)


def _too_many_events(
    before: Records, after: Records, last: date | None, as_of: date, planned_median: float | None
) -> Iterator[str]:
    at_risk = {
        id_: record
        for id_, record in after.items()
        if "randomized_on" in record and "event_on" not in before.get(id_, {})
    }
    new = sum("event_on" in record for record in at_risk.values())
    if new <= _ORDINARY_EXCESS:
        return
    events, days_so_far = _events_and_exposure(before, last) if last else (0, 0)
    hits_nearly_all = _nearly_all(new, len(at_risk))
    if last and events >= _FEWEST:
        days = _days_at_risk(at_risk, before, last, as_of)
        upper_limit_of_events = float(gammaincinv(events + 1, _CONFIDENCE))
        highest_hazard = _RISE * upper_limit_of_events / days_so_far
        most = _expected_events(highest_hazard, days) + _ORDINARY_EXCESS
        usual = _expected_events(events / days_so_far, days)
        if new > most or (hits_nearly_all and usual < new / 2):
            yield _jump(new, usual)
            return
    unplanned = events < _FEWEST and _plan_has_far_fewer(at_risk, as_of, planned_median)
    if hits_nearly_all and (unplanned or _dropouts_have_events(at_risk)):
        yield (f"It gives an event to {new:,} of the {len(at_risk):,} subjects who had none.")


def _too_many_recurrences(
    before: Records, after: Records, last: date | None, as_of: date
) -> Iterator[str]:
    """Yield a doubt if recurrent events jump. Their rate is as sure as its subjects are many."""
    earlier = [*all_listed(before, EVENT_DATES)]
    affected = len({id_ for id_, _ in earlier})
    if last is None or affected < _FEWEST:
        return
    new = sum(1 for _ in all_listed(after, EVENT_DATES)) - len(earlier)
    # The subjects may have come before their events, in a delivery of their own.
    listed_until = min(last, date.fromisoformat(max(event.event_on for _, event in earlier)))
    randomized = {id_: record for id_, record in after.items() if "randomized_on" in record}
    days = _days_at_risk(randomized, before, listed_until, as_of).sum()
    started = {
        id_: record
        for id_, record in before.items()
        if record.get("randomized_on", "") <= listed_until.isoformat()
    }
    _, days_so_far = _events_and_exposure(started, listed_until)
    usual = len(earlier) / max(days_so_far, 1) * days
    most = _RISE * usual * float(gammaincinv(affected + 1, _CONFIDENCE)) / affected
    if new > most + _ORDINARY_EXCESS:
        yield _jump(new, usual)


def _jump(new: int, usual: float) -> str:
    return f"It has {new:,} new events, where the last extract's rate forecasts about {usual:,.0f}."


def _nearly_all(events: int, subjects: int) -> bool:
    return subjects >= _MANY_SUBJECTS and events >= _NEARLY_ALL * subjects


def _dropouts_have_events(subjects: Records) -> bool:
    """Return whether some subjects are dropouts, and each has an event on the day of leaving."""
    left = [record for record in subjects.values() if "dropout_on" in record]
    some = 0 < len(left) < _NEARLY_ALL * len(subjects)
    return some and all(record.get("event_on") == record["dropout_on"] for record in left)


def _plan_has_far_fewer(subjects: Records, as_of: date, median: float | None) -> bool:
    """Return whether the planned control hazard gives events to under half of the subjects."""
    if median is None:
        return False
    days = _days_at_risk(subjects, {}, date.min, as_of)
    return _expected_events(math.log(2) / median, days) < len(subjects) / 2


def _events_and_exposure(records: Records, as_of: date) -> tuple[int, int]:
    """Return the events that were claimed, and the days on study."""
    events = 0
    days = 0
    for record in records.values():
        if "randomized_on" in record:
            events += "event_on" in record
            days += _end_of_follow_up(record, as_of) - _day_number(record["randomized_on"]) + 1
    return events, days


def _days_at_risk(subjects: Records, before: Records, last: date, as_of: date) -> Floats:
    """Return, for each subject, the days in which an event could have come that is new."""
    days = []
    for id_, record in subjects.items():
        start = _day_number(record["randomized_on"])
        if "dropout_on" in before.get(id_, {}):
            start = max(start, as_of.toordinal() - _BACKLOG_DAYS)
        elif id_ in before:
            known_until = min(
                _end_of_follow_up(before[id_], last), last.toordinal() - _BACKLOG_DAYS
            )
            start = max(start, known_until)
        days.append(max(as_of.toordinal() - start + 1, 0))
    return np.array(days, dtype=float)


def _expected_events(hazard: float, days: Floats) -> float:
    return float(-np.expm1(-hazard * days).sum())


def _too_early_outcomes(before: Records, after: Records, mark: str) -> Iterator[str]:
    """Yield a doubt if many new outcomes cannot be due yet, since outcomes come at a visit."""
    waits = [_days_to_outcome(record) for record in before.values() if mark in record]
    if len(waits) < _FEWEST:
        return
    soonest = float(np.quantile(waits, 0.05))
    new = [
        _days_to_outcome(record)
        for id_, record in after.items()
        if mark in record and mark not in before.get(id_, {})
    ]
    early = sum(wait < soonest / 2 for wait in new)
    if early > max(_ORDINARY_EXCESS, len(new) / 5):
        yield (
            f"Of its {len(new):,} new outcomes, {early:,} came within {soonest / 2:,.0f} days of "
            f"randomization, where those so far took {soonest:,.0f} or more."
        )


def _days_to_outcome(record: Mapping[str, str]) -> int:
    return _day_number(record["outcome_on"]) - _day_number(record["randomized_on"])


def _end_of_follow_up(record: Mapping[str, str], as_of: date) -> int:
    end = next(filter(None, map(record.get, ENDS_OF_FOLLOW_UP)), None)
    return _day_number(end) if end else as_of.toordinal()


def _day_number(text: str) -> int:
    return date.fromisoformat(text).toordinal()
