"""The subjects of a batch of trials: when they enter, their arms, and what becomes of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trialstats.results import Floats, Integers
from trialstats.simulation.inputs import Scenario

Times = NDArray[np.float32]  # half the memory traffic, and far finer than a second in a year
Rows = Integers | slice  # some of a batch's trials

_GOLDEN = (5**0.5 - 1) / 2


class SimulatedSubjects:
    """Every subject's entry, arm and outcome, by trial and subject.

    All that is random about a subject is drawn once, whatever the arm, so those still to enter
    can be given other arms. There is room for `max_subjects`, and those not enrolled enter at
    infinity. Call `assign` before reading arms or outcomes.
    """

    entry_day: Times
    arms: NDArray[np.int8]  # the control is 0
    periods: NDArray[np.int32]  # of allocation, from 0
    time_origin: Times  # the day from which time on study counts
    follow_up: Times  # the time on study once all is known
    endpoint_day: Times  # when the event or outcome comes; infinite if it never does
    sorted_endpoint_days: Times  # the same in ascending order, so the nth is when the count is n
    outcome: Times  # of a binary or continuous endpoint

    def __init__(
        self,
        scenario: Scenario,
        trials: int,
        max_subjects: int,
        rng: np.random.Generator,
        *,
        whole_days: bool,
    ) -> None:
        self.scenario = scenario
        self._whole_days = whole_days
        shape = (trials, max_subjects)
        position = np.arange(max_subjects)
        trend = scenario.trend * position / max(scenario.subjects - 1, 1)
        self._trend = trend.astype(np.float32)

        # A seed's results depend on the order of these four draws.
        planned_entry, self._extra_entry_delays = self._draw_arrivals(rng, shape)
        self._arm_draws = evenly_spread_uniform(rng, shape)
        self._outcome_draws = self._draw_outcomes(rng, shape)
        self._time_to_dropout = self._draw_dropout(rng, shape)

        if whole_days:
            planned_entry = np.floor(planned_entry - planned_entry[:, :1])
        self.entry_day = np.full(shape, np.inf, dtype=np.float32)
        self.entry_day[:, : scenario.subjects] = planned_entry
        self.arms = np.zeros(shape, dtype=np.int8)
        self.periods = np.zeros(shape, dtype=np.int32)
        self.time_origin = np.empty(shape, dtype=np.float32)
        self.follow_up = np.empty(shape, dtype=np.float32)
        self.endpoint_day = np.empty(shape, dtype=np.float32)
        self.sorted_endpoint_days = np.empty(shape, dtype=np.float32)
        self.outcome = np.empty(shape, dtype=np.float32)

    def assign(self, probabilities: Floats) -> None:
        """Randomize every subject, with each trial's probabilities by arm."""
        everyone = slice(None)
        self.arms[everyone] = self._arms_under(everyone, probabilities)
        self._update_follow_up(everyone)
        if self.scenario.endpoint != "survival":
            self._update_outcomes(everyone)

    def reassign(
        self, rows: Integers, probabilities: Floats, after: Times, period: Integers
    ) -> None:
        """Randomize again those who enter after a day, and put them in that allocation period."""
        later = self.entry_day[rows] > after[:, None]
        self.arms[rows] = np.where(later, self._arms_under(rows, probabilities), self.arms[rows])
        self.periods[rows] = np.where(later, period[:, None], self.periods[rows])
        if self.scenario.endpoint == "survival":
            self._update_follow_up(rows)
        else:
            self._update_outcomes(rows)

    def resize(self, rows: Integers, subjects: Integers, today: Times) -> None:
        """Change the number of subjects. Any more enter at the planned pace, once it is decided."""
        entry = self.entry_day[rows]
        first_possible = today + 1 if self._whole_days else today
        resumes = np.maximum(first_possible, self.scenario.enrollment_days)
        extra_entry = resumes[:, None] + self._extra_entry_delays[rows]
        if self._whole_days:
            extra_entry = np.floor(extra_entry)
        entry[:, self.scenario.subjects :] = extra_entry
        beyond_size = np.arange(entry.shape[1]) >= subjects[:, None]
        not_yet_entered = entry > today[:, None]
        self.entry_day[rows] = np.where(beyond_size & not_yet_entered, np.inf, entry)
        self._update_follow_up(rows)

    @property
    def dropout_day(self) -> Times:
        """When a subject drops out; infinite if the endpoint or the end of follow-up is first."""
        drops_out = (
            (self.follow_up == self._time_to_dropout)
            & (self._time_to_dropout < self.scenario.max_follow_up)
            & np.isinf(self.endpoint_day)
        )
        return np.where(drops_out, self.time_origin + self.follow_up, np.inf)

    def _draw_arrivals(
        self, rng: np.random.Generator, shape: tuple[int, int]
    ) -> tuple[Times, Times]:
        """The planned subjects' days of entry, and any others' days after enrollment resumes."""
        scenario = self.scenario
        arrivals = _uniform(rng, shape)
        planned = arrivals[:, : scenario.subjects]
        extra = arrivals[:, scenario.subjects :]
        for group in (planned, extra):
            group.sort()
            group *= scenario.enrollment_days * group.shape[1] / scenario.subjects
        return planned, extra

    def _draw_outcomes(self, rng: np.random.Generator, shape: tuple[int, int]) -> Times:
        """The random part of each outcome: a normal, a uniform, or a lifetime at a hazard of 1."""
        if self.scenario.endpoint == "continuous":
            return rng.standard_normal(shape, dtype=np.float32)
        draws = _uniform(rng, shape)
        if self.scenario.endpoint == "survival":
            np.log(draws, out=draws)
            draws *= -np.exp(-self._trend)
        return draws

    def _draw_dropout(self, rng: np.random.Generator, shape: tuple[int, int]) -> Times:
        """Each subject's time on study at dropout; without dropout, one infinite column."""
        if not self.scenario.dropout_hazard:
            return np.full((shape[0], 1), np.inf, dtype=np.float32)
        times = np.log(_uniform(rng, shape)) / np.float32(-self.scenario.dropout_hazard)
        return self._as_time_on_study(np.asarray(times, dtype=np.float32))

    def _arms_under(self, rows: Rows, probabilities: Floats) -> NDArray[np.int8]:
        """The arm that each subject's draw falls in, under these probabilities."""
        draws = self._arm_draws[rows]
        edges = np.cumsum(probabilities, axis=1).astype(np.float32)
        edges[edges >= edges[:, -1:]] = np.inf  # so that rounding puts nobody in a closed last arm
        arms = np.zeros(draws.shape, dtype=np.int8)
        for edge in edges.T[:-1]:
            arms += draws >= edge[:, None]
        return arms

    def _update_outcomes(self, rows: Rows) -> None:
        """Work out the binary or continuous outcomes from the arms as they now stand."""
        expected = _value_of_arm(self.scenario.arm_parameters, self.arms[rows]) + self._trend
        draws = self._outcome_draws[rows]
        if self.scenario.endpoint == "binary":
            self.outcome[rows] = draws < expected
        else:
            self.outcome[rows] = expected + self.scenario.sd * draws

    def _update_follow_up(self, rows: Rows) -> None:
        """Work out when the endpoints come, from the entry days and arms as they now stand."""
        scenario = self.scenario
        time_to_censoring = self._time_to_dropout[rows]
        if scenario.endpoint == "survival":
            mean_lifetimes = [1 / hazard for hazard in scenario.arm_parameters]
            delay = self._outcome_draws[rows] * _value_of_arm(mean_lifetimes, self.arms[rows])
            time_to_censoring = np.minimum(time_to_censoring, scenario.max_follow_up)
        else:
            delay = np.full((1, 1), scenario.outcome_delay, dtype=np.float32)
        time_to_endpoint = self._as_time_on_study(delay)
        origin = self.entry_day[rows] - 1 if self._whole_days else self.entry_day[rows]
        endpoint_day = origin + time_to_endpoint
        if scenario.dropout_hazard or scenario.max_follow_up < np.inf:
            censored = np.broadcast_to(time_to_endpoint > time_to_censoring, endpoint_day.shape)
            endpoint_day[censored] = np.inf
        self.time_origin[rows] = origin
        self.follow_up[rows] = np.minimum(time_to_endpoint, time_to_censoring)
        self.endpoint_day[rows] = endpoint_day
        endpoint_day.sort()
        self.sorted_endpoint_days[rows] = endpoint_day

    def _as_time_on_study(self, times: Times) -> Times:
        """Times from entry as the service counts them: in whole days, the day of entry is day 1."""
        return np.floor(times) + 1 if self._whole_days else times


def _value_of_arm(values: Sequence[float], arms: NDArray[np.int8]) -> Times:
    """`values[arms]`, by arithmetic, which is several times as fast here as indexing."""
    by_subject = (arms == 0) * np.float32(values[0])
    for arm, value in enumerate(values[1:], start=1):
        by_subject += (arms == arm) * np.float32(value)
    return np.asarray(by_subject)


def evenly_spread_uniform(rng: np.random.Generator, shape: tuple[int, int]) -> Times:
    """For each trial, a golden-ratio sequence in [0, 1) from a random start.

    Like permuted blocks, it keeps any run of subjects near the arms' shares.
    """
    trials, subjects = shape
    sequence = (np.arange(subjects) * _GOLDEN % 1).astype(np.float32)
    draws: Times = sequence + rng.random((trials, 1), dtype=np.float32)
    draws -= np.floor(draws)
    return draws


def _uniform(rng: np.random.Generator, shape: tuple[int, int]) -> Times:
    """Uniform draws that are never 0 or 1.

    Two come from each raw draw, which is quicker than the generator's own method.
    """
    size = shape[0] * shape[1]
    bits = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size]
    bits >>= 9
    bits |= 0x3F800000  # now a float from 1 to 2
    values: Times = bits.view(np.float32).reshape(shape)
    values -= np.float32(1 - 2**-24)
    return values
