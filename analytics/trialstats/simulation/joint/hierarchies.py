"""A hierarchical endpoint of simulated subjects, made from the endpoints drawn for them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trialstats.compare.hierarchical.pairs import RankedOutcome
from trialstats.compare.samples import HierarchicalSample
from trialstats.simulation.joint.scenario import HierarchyModel, JointScenario
from trialstats.simulation.observed import (
    EventTimes,
    MeasuredOutcomes,
    SimulatedEndpoint,
    SimulatedPair,
)


@dataclass(frozen=True)
class PrioritizedEndpoints(SimulatedEndpoint):
    """Other endpoints by priority. `day` is the end of a fixed follow-up, or the first event."""

    components: tuple[SimulatedEndpoint, ...]
    higher_is_better: tuple[bool, ...]
    fixed_days: int | None

    def sample(self, pair: SimulatedPair) -> HierarchicalSample:
        days_in_trial = pair.cutoff - self.origin[pair.trial]
        analyzed = pair.included & (days_in_trial >= (self.fixed_days or 1))
        longest = self.fixed_days or np.inf
        outcomes = []
        for each, higher in zip(self.components, self.higher_is_better, strict=True):
            has_come = each.day[pair.trial, analyzed] <= pair.cutoff
            if isinstance(each, MeasuredOutcomes):
                value = np.where(has_come, each.outcome[pair.trial, analyzed], np.nan)
                outcomes.append(RankedOutcome.of_values(value, higher_is_better=higher))
            else:
                time = each.time_on_study(pair)[analyzed]
                event = has_come & (time <= longest)
                time = np.minimum(time, longest)
                outcomes.append(RankedOutcome.of_times(time, event, higher_is_better=higher))
        return HierarchicalSample(**pair.fields_of(analyzed), outcomes=tuple(outcomes))


def with_hierarchies(
    drawn: Mapping[int, SimulatedEndpoint], scenario: JointScenario
) -> dict[int, SimulatedEndpoint]:
    """The endpoints, with components cut short by death, and then each hierarchy of them."""
    endpoints = dict(drawn)
    for position in drawn:
        for terminal in scenario.terminals_of(position):
            endpoints[position] = _ended_by(endpoints[position], drawn[terminal])
    for position, model in enumerate(scenario.hierarchies, start=len(scenario.endpoints)):
        endpoints[position] = _prioritized(model, endpoints, scenario)
    return endpoints


def _ended_by(endpoint: SimulatedEndpoint, death: SimulatedEndpoint) -> SimulatedEndpoint:
    """An endpoint of which nothing comes after the day of death."""

    def while_alive(days: np.ndarray) -> np.ndarray:
        return np.where(days <= death.day, days, np.inf)

    follow_up = np.minimum(endpoint.follow_up, death.day - death.origin)
    ended = replace(endpoint, day=while_alive(endpoint.day), follow_up=follow_up)
    if isinstance(ended, EventTimes) and ended.competing_day is not None:
        return replace(ended, competing_day=while_alive(ended.competing_day))
    return ended


def _prioritized(
    model: HierarchyModel, endpoints: Mapping[int, SimulatedEndpoint], scenario: JointScenario
) -> PrioritizedEndpoints:
    components = tuple(endpoints[position] for position in model.components)
    origin = components[0].origin
    if model.fixed_days:
        day = origin + model.fixed_days
    else:
        day = np.min([each.day for each in components if isinstance(each, EventTimes)], axis=0)
    directions = tuple(scenario.endpoints[k].higher_is_better for k in model.components)
    return PrioritizedEndpoints(origin, day, day - origin, components, directions, model.fixed_days)
