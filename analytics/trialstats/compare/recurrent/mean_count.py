"""The mean cumulative count of events (Nelson 1995)."""

import numpy as np

from trialstats.results import Floats, Integers


def still_followed(follow_up: Integers, times: Floats | Integers) -> Integers:
    """The number of subjects who are followed for each time, or longer."""
    return len(follow_up) - np.sort(follow_up).searchsorted(times)


def mean_count(follow_up: Integers, event_times: Integers, times: Floats) -> Floats:
    """The events that a subject who stays is expected to have had by each of `times`."""
    in_order = np.sort(event_times)
    steps = np.append(0, np.cumsum(1 / still_followed(follow_up, in_order)))
    return np.asarray(steps[in_order.searchsorted(times, side="right")])
