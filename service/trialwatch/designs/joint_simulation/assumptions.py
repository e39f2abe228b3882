"""What a simulation is told of each hypothesis, and whether that is enough."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.arguments import suggestion
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.endpoints import Endpoint
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol


@dataclass(frozen=True)
class AssumedHypothesis:
    """A hypothesis with the plan's assumptions, which its analysis set's endpoint carries."""

    name: str
    analysis_set: AnalysisSet
    arm: int
    planned: int | None  # its events or outcomes at its final look, in all arms together
    own_keys: Collection[str] = ()  # the assumptions that it states, and does not inherit

    @property
    def endpoint(self) -> Endpoint:
        return self.analysis_set.endpoint

    @property
    def states_its_effect(self) -> bool:
        table = self.endpoint.table
        keys = table.plan_keys if table.recorded_as == "flag" else table.plan_keys[:1]
        return any(key in self.own_keys for key in keys)

    def true_estimate(self, request: SimulationRequest) -> float | None:
        if self.name in request.effects:
            return request.effects[self.name]
        return estimate_for_all(self.endpoint, self.arm, request)


def estimate_for_all(endpoint: Endpoint, arm: int, request: SimulationRequest) -> float | None:
    """Return an arm's true estimate, but for what a request says of hypotheses by name."""
    if request.null:
        return TrueEffects(endpoint).null
    if request.truth and (endpoint.name is None or endpoint.distribution == "survival"):
        return request.truth[arm - 1 if len(request.truth) > 1 else 0]
    return TrueEffects(endpoint).planned


def check_request(
    protocol: Protocol, hypotheses: Sequence[AssumedHypothesis], request: SimulationRequest
) -> None:
    """Raise `InputError` unless the plan and the request together say all that is needed."""
    names = [each.name for each in hypotheses]
    for name in request.effects:
        if name not in names:
            hint = suggestion(name, names) or f" Known: {', '.join(names)}."
            raise InputError(f"--effect: {name} is not a hypothesis.{hint}")
    arms = len(protocol.arms) - 1
    if len(request.truth) not in (0, 1, arms):
        raise InputError(f"Give one effect for all experimental arms, or {arms}, one for each.")
    _check_endpoints_differ(protocol)
    if lacking := dict.fromkeys(_lacking(protocol, hypotheses, request)):
        raise InputError(f"A simulation needs {', '.join(lacking)}.")
    for each in hypotheses:
        try:
            truth = np.array([each.true_estimate(request)])
            TrueEffects(each.endpoint).parameters(truth, request.trend)
        except InputError as error:
            raise InputError(f"{each.name}: {error}") from None


def _check_endpoints_differ(protocol: Protocol) -> None:
    """Refuse two endpoints that are the same data, since each would be drawn by itself."""
    by_parameter: dict[str, str] = {}
    for name, table in protocol.endpoints.items():
        first = by_parameter.setdefault((table.parameter or name).casefold(), name)
        if first != name:
            raise InputError(
                f"endpoints.{name}.parameter: is also that of {first}. Two endpoints of the same "
                "data cannot be simulated."
            )


def _lacking(
    protocol: Protocol, hypotheses: Sequence[AssumedHypothesis], request: SimulationRequest
) -> Iterator[str]:
    plan = protocol.plan
    for key in ("subjects", "enrollment_days"):
        if getattr(plan, key) is None:
            yield f"plan.{key}"
    has_dates = plan.enrollment_ends_on or any(look.on or look.latest for look in protocol.looks)
    if has_dates and plan.starts_on is None:
        yield "plan.starts_on (to place the protocol's dates)"
    for each in hypotheses:
        population = each.analysis_set.population
        if population and protocol.populations[population].share is None:
            yield f"populations.{population}.share"
        table = f"hypotheses.{each.name}" if protocol.hypotheses else "plan"
        yield from (f"{table}.{key}" for key in lacking_keys(each.endpoint))
        if each.true_estimate(request) is None:
            yield f"{table}.{each.endpoint.table.plan_keys[0]} (or an effect as an option)"


def lacking_keys(endpoint: Endpoint) -> list[str]:
    """Return what the plan does not say of an endpoint's control arm."""
    plan = endpoint.protocol.plan
    return [key for key in endpoint.simulation_needs if getattr(plan, key) is None]
