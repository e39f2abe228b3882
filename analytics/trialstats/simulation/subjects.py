"""The subjects of a batch of trials: when they enter, their arms, and what becomes of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit, ndtr, ndtri

from trialstats.results import Floats, Integers
from trialstats.simulation.features import SimulatedCovariates, time_to_reach
from trialstats.simulation.inputs import Scenario
from trialstats.simulation.observed import EventTimes, MeasuredOutcomes, Rows, SimulatedEndpoint
from trialstats.simulation.recurrences import RecurrenceDraws, gamma_frailty

Times = NDArray[np.float32]  # half the memory traffic, and far finer than a second in a year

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
    outcome: Times  # of a binary, continuous or ordinal endpoint
    competing_day: Times | None  # when a competing event comes first, if the endpoint has any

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

        # A seed's results depend on the order of these draws.
        planned_entry, self._extra_entry_delays = self._draw_arrivals(rng, shape)
        self._arm_draws = evenly_spread_uniform(rng, shape)
        self._outcome_draws = self._draw_outcomes(rng, shape)
        self._time_to_dropout = self._draw_times(rng, shape, scenario.dropout_hazard)
        self._time_to_competing = self._draw_times(rng, shape, scenario.features.competing_hazard)
        self.covariates = SimulatedCovariates(scenario.features.covariates, shape, rng)
        self._index = self.covariates.index(scenario.features)
        if scenario.features.covariate_correlation:
            self._outcome_draws = self._with_prognosis(self._outcome_draws).astype(np.float32)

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
        self.competing_day = None
        if scenario.features.competing_hazard:
            self.competing_day = np.empty(shape, dtype=np.float32)
        self._recurrences = self._draw_recurrences(rng)

    @property
    def observed(self) -> SimulatedEndpoint:
        """The endpoint as it now stands, from which a test takes its samples."""
        if self._recurrences:
            return self._recurrent_events
        followed = (self.time_origin, self.endpoint_day, self.follow_up)
        if self.scenario.endpoint == "survival":
            return EventTimes(*followed, self.competing_day)
        return MeasuredOutcomes(*followed, self.outcome)

    def draw_events_up_to(self, *, count: int = 0, day: float = 0) -> None:
        """Draw recurrent events to that day, and until each trial has that many if it ever will."""
        while self._recurrences and not self._recurrences.is_complete:
            fewest = np.isfinite(self.sorted_endpoint_days).sum(axis=1).min()
            if fewest > count and self._recurrences.until >= day:
                return
            self._recurrences.extend()
            self._update_recurrences(self._recurrences)

    def assign(self, probabilities: Floats) -> None:
        """Randomize every subject, with each trial's probabilities by arm."""
        everyone = slice(None)
        self.arms[everyone] = self._arms_under(everyone, probabilities)
        self._update_follow_up(everyone)
        if self.scenario.endpoint not in ("survival", "recurrent"):
            self._update_outcomes(everyone)

    def reassign(
        self, rows: Integers, probabilities: Floats, after: Times, period: Integers
    ) -> None:
        """Randomize again those who enter after a day, and put them in that allocation period."""
        later = self.entry_day[rows] > after[:, None]
        self.arms[rows] = np.where(later, self._arms_under(rows, probabilities), self.arms[rows])
        self.periods[rows] = np.where(later, period[:, None], self.periods[rows])
        if self.scenario.endpoint in ("survival", "recurrent"):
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
            & (self._time_to_dropout < self._time_to_competing)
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

    def _with_prognosis(self, draws: Times) -> np.ndarray:
        """The outcomes' draws, as the covariates move them. Levels and rates take them later."""
        features = self.scenario.features
        if self.scenario.endpoint == "survival":
            return draws / features.relative_hazard(self._index)
        if self.scenario.endpoint == "continuous":
            return features.normal_score(draws.astype(float), self._index)
        if self.scenario.endpoint == "binary":  # a low draw is an outcome of 1
            return np.asarray(ndtr(features.normal_score(ndtri(draws.astype(float)), -self._index)))
        return draws

    def _draw_recurrences(self, rng: np.random.Generator) -> RecurrenceDraws | None:
        scenario = self.scenario
        if scenario.endpoint != "recurrent":
            return None
        self.time_origin[:] = self.entry_day - 1 if self._whole_days else self.entry_day
        self.follow_up[:] = np.minimum(self._time_to_dropout, scenario.max_follow_up)
        self.endpoint_day[:] = np.inf  # no event ends a subject's follow-up
        rates = gamma_frailty(self._outcome_draws.astype(float), scenario.features.dispersion)
        rates *= scenario.features.relative_rate(self._index) * np.exp(self._trend)
        highest = max(scenario.arm_parameters) * rates
        return RecurrenceDraws(self.time_origin, self.follow_up, highest, rng)

    def _draw_times(self, rng: np.random.Generator, shape: tuple[int, int], hazard: float) -> Times:
        """Exponential times on study; with a hazard of 0, one infinite column."""
        if not hazard:
            return np.full((shape[0], 1), np.inf, dtype=np.float32)
        times = np.log(_uniform(rng, shape)) / np.float32(-hazard)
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
        """Work out the outcomes from the arms as they now stand."""
        draws = self._outcome_draws[rows]
        if self.scenario.endpoint == "ordinal":
            shift = _value_of_arm([0.0, *self.scenario.effects], self.arms[rows]) + self._trend
            features = self.scenario.features
            logistic = logit(draws).astype(float)
            self.outcome[rows] = features.levels(logistic, self._index[rows], shift.astype(float))
            return
        expected = _value_of_arm(self.scenario.arm_parameters, self.arms[rows]) + self._trend
        if self.scenario.endpoint == "binary":
            self.outcome[rows] = draws < expected
        else:
            self.outcome[rows] = expected + self.scenario.sd * draws

    def _update_follow_up(self, rows: Rows) -> None:
        """Work out when the endpoints come, from the entry days and arms as they now stand."""
        if self._recurrences:
            self._update_recurrences(self._recurrences)
            return
        scenario = self.scenario
        time_to_censoring = self._time_to_dropout[rows]
        if scenario.endpoint == "survival":
            delay = self._lifetimes(rows)
            time_to_censoring = np.minimum(time_to_censoring, scenario.max_follow_up)
        else:
            delay = np.full((1, 1), scenario.outcome_delay, dtype=np.float32)
        time_to_endpoint = self._as_time_on_study(delay)
        origin = self.entry_day[rows] - 1 if self._whole_days else self.entry_day[rows]
        endpoint_day = origin + time_to_endpoint
        if self.competing_day is not None:
            time = self._time_to_competing[rows]
            comes_first = (time < time_to_endpoint) & (time <= time_to_censoring)
            self.competing_day[rows] = np.where(comes_first, origin + time, np.inf)
            time_to_censoring = np.minimum(time_to_censoring, time)
        if np.isfinite(time_to_censoring).any():
            censored = np.broadcast_to(time_to_endpoint > time_to_censoring, endpoint_day.shape)
            endpoint_day[censored] = np.inf
        self.time_origin[rows] = origin
        self.follow_up[rows] = np.minimum(time_to_endpoint, time_to_censoring)
        self.endpoint_day[rows] = endpoint_day
        endpoint_day.sort()
        self.sorted_endpoint_days[rows] = endpoint_day

    def _lifetimes(self, rows: Rows) -> Times:
        """Each subject's time to the event, if nothing else ends the follow-up."""
        hazards = self.scenario.arm_parameters
        draws = self._outcome_draws[rows]
        if not self.scenario.features.effect_delay:
            return draws * _value_of_arm([1 / hazard for hazard in hazards], self.arms[rows])
        by_period = [np.array(hazards[0]), np.array(hazards)[self.arms[rows]]]
        starts = (0.0, self.scenario.features.effect_delay)
        return time_to_reach(draws, by_period, starts).astype(np.float32)

    def _update_recurrences(self, draws: RecurrenceDraws) -> None:
        rates = np.array(self.scenario.arm_parameters)
        kept_share = (rates / rates.max())[self.arms]
        self._recurrent_events = draws.events(kept_share, whole_days=self._whole_days)
        self.sorted_endpoint_days = np.sort(self._recurrent_events.day).astype(np.float32)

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
