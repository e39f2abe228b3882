"""The subjects of a batch of trials, each with every endpoint.

Days are whole, and count from the first subject's entry. The day of entry is day 1 on study.
"""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from trialstats.results import Floats, Integers
from trialstats.simulation.features import SimulatedCovariates, time_to_reach
from trialstats.simulation.joint.dependence import Dependence, EndpointFamily
from trialstats.simulation.joint.hierarchies import with_hierarchies
from trialstats.simulation.joint.scenario import EndpointModel, JointScenario
from trialstats.simulation.observed import EventTimes, MeasuredOutcomes, SimulatedEndpoint
from trialstats.simulation.recurrences import RecurrenceDraws, gamma_frailty
from trialstats.simulation.subjects import evenly_spread_uniform


class JointSubjects:
    """Every subject's entry, arm, cell, dropout and endpoints, by trial and subject."""

    def __init__(
        self,
        scenario: JointScenario,
        dependence: Dependence,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self.scenario = scenario
        enrollment = scenario.enrollment
        shape = (trials, enrollment.subjects)
        self._trend = np.linspace(0, scenario.trend, enrollment.subjects)

        # A seed's results depend on the order of these draws.
        arrivals = np.sort(rng.random(shape)) * enrollment.days
        self.entry_day: Floats = np.floor(arrivals - arrivals[:, :1])
        self.arms = _category(evenly_spread_uniform(rng, shape), enrollment.arm_shares)
        self.cells = _category(rng.random(shape), enrollment.cell_shares)
        self._time_to_dropout = np.full(shape, np.inf)
        if enrollment.dropout_hazard:
            self._time_to_dropout = np.floor(rng.exponential(1 / enrollment.dropout_hazard, shape))
            self._time_to_dropout += 1
        independent = rng.standard_normal((len(dependence.families), *shape))
        fortunes = np.einsum("fg,gts->fts", dependence.mixing, independent)

        names = [name for each in scenario.endpoints for name in each.features.covariates]
        self.covariates = SimulatedCovariates(names, shape, rng)

        self._drawn: dict[int, SimulatedEndpoint] = {}
        self._recurrences: dict[int, RecurrenceDraws] = {}
        for family, fortune in zip(dependence.families, fortunes, strict=True):
            position = family.members[0]
            first = scenario.endpoints[position]
            score = fortune if first.higher_is_better else -fortune
            if first.kind == "survival":
                self._draw_family(family, score, rng)
            elif first.kind == "recurrent":
                self._recurrences[position] = self._draw_recurrences(first, score, rng)
            else:
                self._drawn[position] = self._with_outcome(first, score)
        self._take_recurrences()
        self._drawn = with_hierarchies(self._drawn, scenario)

    @property
    def endpoints(self) -> tuple[SimulatedEndpoint, ...]:
        return tuple(self._drawn[k] for k in range(len(self._drawn)))

    @property
    def drawn_until(self) -> float:
        """The last day of which all is known. Only recurrent events may go on without end."""
        unfinished = (each.until for each in self._recurrences.values() if not each.is_complete)
        return min(unfinished, default=np.inf)

    def draw_further(self) -> None:
        """Draw the recurrent events of more days."""
        for draws in self._recurrences.values():
            draws.extend()
        self._take_recurrences()

    def dropout_day(self, endpoint: int) -> Floats:
        """When a subject is lost to an endpoint; infinite if its follow-up ends otherwise first."""
        drawn = self._drawn[endpoint]
        lost = self._time_to_dropout < self.scenario.endpoints[endpoint].max_follow_up
        if endpoint not in self._recurrences:
            lost &= np.isinf(drawn.day) & (self._time_to_dropout <= drawn.follow_up)
        if isinstance(drawn, EventTimes) and drawn.competing_day is not None:
            lost &= np.isinf(drawn.competing_day)
        return np.where(lost, self.entry_day - 1 + self._time_to_dropout, np.inf)

    def _draw_family(self, family: EndpointFamily, score: Floats, rng: np.random.Generator) -> None:
        """Draw survival endpoints. Covariates that predict one multiply every cause's hazard."""
        models = [self.scenario.endpoints[k] for k in family.members]
        features = max((each.features for each in models), key=attrgetter("covariate_correlation"))
        relative = np.exp(self._trend) * features.relative_hazard(self.covariates.index(features))
        hazards = family.cause_hazards[:, :, self.arms, self.cells] * relative
        cause_times = _cause_times(hazards, family.starts, score, rng)
        for member, model, causes in zip(family.members, models, family.includes, strict=True):
            self._drawn[member] = self._with_event(model, cause_times[causes].min(axis=0), rng)

    def _with_event(
        self, model: EndpointModel, time: Floats, rng: np.random.Generator
    ) -> EventTimes:
        competing_day = None
        longest: Floats | float = model.max_follow_up
        if model.features.competing_hazard:
            other = rng.exponential(1 / model.features.competing_hazard, time.shape)
            other = np.where(other < time, np.floor(other) + 1, np.inf)
            _, competing_day, _ = self._followed(other, longest)
            longest = np.minimum(other, longest)
            time = np.where(np.isfinite(other), np.inf, time)
        return EventTimes(*self._followed(np.floor(time) + 1, longest), competing_day)

    def _with_outcome(self, model: EndpointModel, score: Floats) -> MeasuredOutcomes:
        parameters = model.parameters[self.arms, self.cells]
        features = model.features
        index = self.covariates.index(features)
        if model.kind == "ordinal":
            logistic = log_ndtr(score) - log_ndtr(-score)
            outcome = features.levels(logistic, index, np.log(parameters) + self._trend)
        elif model.sd is None:
            threshold = -ndtri((parameters + self._trend).clip(0, 1))
            outcome = (features.normal_score(score, index) > threshold).astype(float)
        else:
            noise = model.sd[self.cells] * features.normal_score(score, index)
            outcome = parameters + self._trend + noise
        time = np.full(score.shape, float(model.outcome_days))
        return MeasuredOutcomes(*self._followed(time, np.inf), outcome)

    def _draw_recurrences(
        self, model: EndpointModel, score: Floats, rng: np.random.Generator
    ) -> RecurrenceDraws:
        features = model.features
        rates = model.parameters[self.arms, self.cells] * np.exp(self._trend)
        rates *= gamma_frailty(ndtr(score), features.dispersion)
        rates *= features.relative_rate(self.covariates.index(features))
        follow_up = np.minimum(self._time_to_dropout, model.max_follow_up)
        return RecurrenceDraws(self.entry_day - 1, follow_up, rates, rng)

    def _take_recurrences(self) -> None:
        for position, draws in self._recurrences.items():
            self._drawn[position] = draws.events(np.ones(self.arms.shape), whole_days=True)

    def _followed(self, time: Floats, longest: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The origin, day and follow-up of what comes at a time, unless follow-up ends before."""
        origin = self.entry_day - 1
        time_to_censoring = np.minimum(self._time_to_dropout, longest)
        day = np.where(time <= time_to_censoring, origin + time, np.inf)
        return origin, day, np.minimum(time, time_to_censoring)


def _cause_times(
    by_period: Floats, starts: Sequence[float], score: Floats, rng: np.random.Generator
) -> Floats:
    """The time to each cause, such that the first of them rises with a normal score.

    Constant hazards have no memory: which cause comes first is independent of when, and each of
    the others then starts afresh. Hazards that change later only stretch the time.
    """
    hazards = by_period[0]
    cumulative = hazards.cumsum(axis=0)
    first_time = -log_ndtr(-score) / cumulative[-1]
    later = np.zeros(hazards.shape)  # as a cumulative hazard
    if len(hazards) > 1:
        first_cause = (rng.random(score.shape) * cumulative[-1] >= cumulative[:-1]).sum(axis=0)
        later = rng.standard_exponential(hazards.shape)
        np.put_along_axis(later, first_cause[None], 0.0, axis=0)
    if len(starts) > 1:
        return time_to_reach(first_time * hazards + later, list(by_period), starts)
    with np.errstate(divide="ignore"):  # a cause with no hazard never comes
        return np.asarray(first_time + later / hazards)


def _category(uniform: np.ndarray, shares: Floats) -> Integers:
    """The category that each draw from 0 to 1 falls in."""
    category = np.zeros(uniform.shape, dtype=np.int64)
    for edge in np.cumsum(shares)[:-1]:
        category += uniform >= edge
    return category
