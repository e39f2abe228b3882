"""What a simulation is told of each hypothesis, and whether that is enough."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.arguments import suggestion
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.hierarchical import Hierarchical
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
    name = endpoint.name or ""
    if name in request.effects and name not in endpoint.protocol.hypotheses:
        return request.effects[name]  # an outcome of a hierarchy
    if request.null:
        return TrueEffects(endpoint).null
    if request.truth and (endpoint.name is None or endpoint.distribution == "survival"):
        return request.truth[arm - 1 if len(request.truth) > 1 else 0]
    return TrueEffects(endpoint).planned


def check_request(
    protocol: Protocol, hypotheses: Sequence[AssumedHypothesis], request: SimulationRequest
) -> None:
    """Raise `InputError` unless the plan and the request together say all that is needed."""
    for each in hypotheses:
        if each.name in request.effects and (outcomes := each.endpoint.table.components):
            raise InputError(
                f"--effect: the win ratio of {each.name} follows from its outcomes. Give their "
                f"effects, as in {outcomes[0]}=X."
            )
    with_effects = [*_with_their_own_effects(hypotheses)]
    names = list(dict.fromkeys(each.name for each in with_effects))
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
    for each in with_effects:
        try:
            truth = np.array([each.true_estimate(request)])
            TrueEffects(each.endpoint).parameters(truth, request.trend)
        except InputError as error:
            raise InputError(f"{each.name}: {error}") from None


def _with_their_own_effects(hypotheses: Sequence[AssumedHypothesis]) -> Iterator[AssumedHypothesis]:
    """Yield the hypotheses, and in place of a hierarchy's its components that none tests."""
    tested = {each.endpoint.name for each in hypotheses}
    for each in hypotheses:
        if not isinstance(each.endpoint, Hierarchical):
            yield each
            continue
        for component in each.endpoint.components:
            if component.name not in tested:
                analysis_set = replace(each.analysis_set, endpoint=component)
                yield AssumedHypothesis(component.name or "", analysis_set, each.arm, None)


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
    for population in (each.analysis_set.population for each in hypotheses):
        if population and protocol.populations[population].share is None:
            yield f"populations.{population}.share"
    for each in _with_their_own_effects(hypotheses):
        table = protocol.table_of_assumptions(each.name)
        yield from (f"{table}.{key}" for key in lacking_keys(each.endpoint))
        if each.true_estimate(request) is None:
            yield f"{table}.{each.endpoint.table.plan_keys[0]} (or an effect as an option)"


def lacking_keys(endpoint: Endpoint) -> list[str]:
    """Return what the plan does not say of an endpoint's control arm."""
    if isinstance(endpoint, Hierarchical):
        return [key for each in endpoint.components for key in lacking_keys(each)]
    plan = endpoint.protocol.plan
    return [key for key in endpoint.simulation_needs if getattr(plan, key) is None]
