from datetime import date

import pandas as pd
import pytest

from trialstats import InputError
from trialstats.follow_up import follow_up


def subject(**days):
    dates = {name: pd.to_datetime([f"2024-01-{day:02}"]) for name, day in days.items()}
    return pd.DataFrame({"randomized_on": pd.to_datetime(["2024-01-01"])} | dates)


@pytest.mark.parametrize(
    ("days", "cap", "expected"),
    [
        ({}, None, (20, False, False)),
        ({"event_on": 1}, None, (1, True, False)),
        ({"event_on": 20}, None, (20, True, False)),
        ({"event_on": 21, "last_seen_on": 5}, None, (20, False, False)),
        ({"event_on": 9, "dropout_on": 9}, None, (9, True, False)),
        ({"dropout_on": 9}, None, (9, False, True)),
        ({"dropout_on": 25}, None, (20, False, False)),
        ({"last_seen_on": 7}, None, (7, False, False)),
        ({"event_on": 10}, 10, (10, True, False)),
        ({"event_on": 11}, 10, (10, False, False)),
        ({"dropout_on": 11}, 10, (10, False, False)),
    ],
)
def test_follow_up_ends_where_the_rules_say(days, cap, expected):
    seen = follow_up(subject(**days), date(2024, 1, 20), cap)
    assert (seen.time[0], seen.event[0], seen.dropout[0]) == expected


def test_subjects_randomized_after_the_cutoff_are_left_out():
    assert len(follow_up(subject(), date(2023, 12, 31)).rows) == 0


def test_an_event_before_randomization_is_refused():
    with pytest.raises(InputError, match="row 0: event_on is before randomized_on"):
        follow_up(subject(randomized_on=5, event_on=4), date(2024, 1, 20))


def test_dates_given_as_text_are_refused():
    with pytest.raises(InputError, match="event_on must be datetime64"):
        follow_up(subject().assign(event_on="01/02/2024"), date(2024, 1, 20))
