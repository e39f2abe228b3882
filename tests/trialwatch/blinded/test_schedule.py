"""The forecast's rules of order, against those by which analyses are in fact found due."""

from datetime import date

import numpy as np
import pytest

from trialwatch.blinded.schedule import cutoffs
from trialwatch.designs.triggers import Milestones, met_by, next_cutoff
from trialwatch.views.forecast import AnalysesAhead
from trialwatch.views.triggers import Trigger

TODAY = date(2024, 1, 1)
ZERO = TODAY.toordinal()


def on(day):
    return date.fromordinal(ZERO + day)


TRIGGERS = (
    Trigger(entry=1, events={"a": 1}, days_after_last_subject=20),
    Trigger(entry=2, on=on(150), in_series=True),
    Trigger(entry=2, on=on(250), in_series=True),
    Trigger(entry=3, events={"a": 2, "b": 1}, whichever="earlier"),
    Trigger(entry=4, events={"b": 2}, on=on(200), latest=on(330)),
)


def as_monitored(milestones):
    """Each trigger's cutoff, or None if it is passed over."""
    found = dict.fromkeys(range(len(TRIGGERS)))
    ahead, day = list(TRIGGERS), 0
    while ahead:
        day = max(next_cutoff(ahead, milestones), day + 1)
        answered = met_by(ahead, milestones, day)
        found |= {TRIGGERS.index(each): day - ZERO for each in answered}
        ahead = ahead[ahead.index(answered[-1]) + 1 :]
    return list(found.values())


def test_each_draw_has_the_cutoffs_that_monitoring_would_give_it():
    rng = np.random.default_rng(5)
    a, b = np.sort(rng.integers(1, 400, (2, 2, 500)), axis=1).astype(float)
    last = rng.integers(1, 300, 500).astype(float)
    fixed = np.ones(500)
    conditions = [
        [a[0], last + 20],
        [150 * fixed],
        [250 * fixed],
        [a[1], b[0]],
        [b[1], 200 * fixed],
    ]
    drawn = cutoffs(AnalysesAhead(first_number=1, triggers=TRIGGERS), conditions, TODAY)
    assert 0 < drawn[2].superseded.mean() < 1
    for j in range(500):
        days = {"a": [ZERO + int(x) for x in a[:, j]], "b": [ZERO + int(x) for x in b[:, j]]}
        expected = as_monitored(Milestones(ZERO + 999, [], days, ZERO + int(last[j])))
        assert [None if each.superseded[j] else each.days[j] for each in drawn] == expected


@pytest.mark.parametrize(("first_met", "expected"), [(10, [50, 50]), (90, [50, 51])])
def test_an_agreed_cutoff_replaces_the_trigger_and_holds_back_the_next(first_met, expected):
    triggers = (Trigger(entry=1, events={"a": 1}), Trigger(entry=2, events={"b": 1}))
    schedule = AnalysesAhead(first_number=1, triggers=triggers, agreed=on(50))
    drawn = cutoffs(schedule, [[np.array([first_met])], [np.array([30.0])]], TODAY)
    assert [each.days[0] for each in drawn] == expected
