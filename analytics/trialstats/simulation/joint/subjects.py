"""The subjects of a batch of trials, each with every endpoint.

Days are whole, and count from the first subject's entry. The day of entry is day 1 on study.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from trialstats.results import Floats, Integers
from trialstats.simulation.joint.dependence import Dependence, EndpointFamily
from trialstats.simulation.joint.scenario import EndpointModel, JointScenario
from trialstats.simulation.subjects import evenly_spread_uniform


@dataclass(frozen=True)
class SimulatedEndpoint:
    """What becomes of each subject on one endpoint, by trial and subject."""

    day: Floats  # when the event or outcome comes; infinite if it never does
    follow_up: Floats  # the time on study once all is known
    outcome: Floats | None  # of a binary or continuous endpoint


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

        drawn: dict[int, SimulatedEndpoint] = {}
        for family, fortune in zip(dependence.families, fortunes, strict=True):
            first = scenario.endpoints[family.members[0]]
            score = fortune if first.higher_is_better else -fortune
            if first.kind != "survival":
                drawn[family.members[0]] = self._with_outcome(first, score)
                continue
            cause_times = self._cause_times(family, score, rng)
            for member, causes in zip(family.members, family.includes, strict=True):
                time = cause_times[causes].min(axis=0)
                drawn[member] = self._with_event(scenario.endpoints[member], time)
        self.endpoints = tuple(drawn[k] for k in range(len(drawn)))

    def dropout_day(self, endpoint: int) -> Floats:
        """When a subject is lost to an endpoint; infinite if its follow-up ends otherwise first."""
        drawn = self.endpoints[endpoint]
        in_time = self._time_to_dropout < self.scenario.endpoints[endpoint].max_follow_up
        lost = np.isinf(drawn.day) & in_time
        return np.where(lost, self.entry_day - 1 + self._time_to_dropout, np.inf)

    def _cause_times(
        self, family: EndpointFamily, score: Floats, rng: np.random.Generator
    ) -> Floats:
        """The time to each cause, such that the first of them rises with a normal score.

        Constant hazards have no memory: which cause comes first is independent of when, and each
        of the others then starts afresh.
        """
        hazards = family.cause_hazards[:, self.arms, self.cells] * np.exp(self._trend)
        cumulative = hazards.cumsum(axis=0)
        first_time = -log_ndtr(-score) / cumulative[-1]
        if len(hazards) == 1:
            return np.asarray(first_time[None])
        first_cause = (rng.random(score.shape) * cumulative[-1] >= cumulative[:-1]).sum(axis=0)
        with np.errstate(divide="ignore"):  # a cause with no hazard never comes
            later = rng.standard_exponential(hazards.shape) / hazards
        np.put_along_axis(later, first_cause[None], 0.0, axis=0)
        return np.asarray(first_time + later)

    def _with_event(self, model: EndpointModel, time: Floats) -> SimulatedEndpoint:
        return self._followed(np.floor(time) + 1, model.max_follow_up, None)

    def _with_outcome(self, model: EndpointModel, score: Floats) -> SimulatedEndpoint:
        expected = model.parameters[self.arms, self.cells] + self._trend
        if model.sd is None:
            outcome = (score > -ndtri(expected.clip(0, 1))).astype(float)
        else:
            outcome = expected + model.sd[self.cells] * score
        return self._followed(np.full(score.shape, float(model.outcome_days)), np.inf, outcome)

    def _followed(
        self, time: Floats, max_follow_up: float, outcome: Floats | None
    ) -> SimulatedEndpoint:
        """An endpoint that comes at that time on study, unless follow-up has ended before."""
        time_to_censoring = np.minimum(self._time_to_dropout, max_follow_up)
        day = np.where(time <= time_to_censoring, self.entry_day - 1 + time, np.inf)
        return SimulatedEndpoint(day, np.minimum(time, time_to_censoring), outcome)


def _category(uniform: np.ndarray, shares: Floats) -> Integers:
    """The category that each draw from 0 to 1 falls in."""
    category = np.zeros(uniform.shape, dtype=np.int64)
    for edge in np.cumsum(shares)[:-1]:
        category += uniform >= edge
    return category
