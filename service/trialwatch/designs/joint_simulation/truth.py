"""The model that generates a simulation's data, from the plan and from what is asked."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.features import EndpointFeatures, is_multiplicative
from trialstats.simulation.joint import effects
from trialstats.simulation.joint.dependence import Dependence
from trialstats.simulation.joint.effects import AssumedHazardRatio, Assumption
from trialstats.simulation.joint.null_hypotheses import average_effect, is_true_null
from trialstats.simulation.joint.scenario import (
    ArmComparison,
    EndpointModel,
    JointScenario,
    SimulatedEnrollment,
)
from trialstats.simulation.joint.true_win_ratio import has_no_benefit, true_win_ratio
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.joint_simulation import hierarchies
from trialwatch.designs.joint_simulation.assumptions import (
    AssumedHypothesis,
    check_request,
    estimate_for_all,
    lacking_keys,
)
from trialwatch.designs.joint_simulation.cells import PopulationCells
from trialwatch.designs.simulation import SimulationRequest, check_size
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.hierarchical import Hierarchical
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.plan import FURTHER_KEYS

_OF_ALL_SUBJECTS = (*FURTHER_KEYS, "control_probabilities", "dispersion")


@dataclass(frozen=True)
class TrueHypothesis:
    """A hypothesis's comparison, and what is true of it."""

    planned: AssumedHypothesis
    comparison: ArmComparison
    estimate: float
    is_null: bool


class Truth:
    """The scenario to simulate, and what is true in it of each hypothesis.

    An endpoint that no hypothesis tests is drawn if [plan] says enough of it.
    """

    def __init__(
        self,
        protocol: Protocol,
        endpoints: Sequence[Endpoint],
        hypotheses: Sequence[AssumedHypothesis],
        request: SimulationRequest,
    ) -> None:
        check_request(protocol, hypotheses, request)
        self._protocol = protocol
        self._planned = hypotheses
        self._request = replace(request, show_progress=iter)  # it must reach other processes
        populations = protocol.populations.items()
        self.cells = PopulationCells.of({name: each for name, each in populations if each.share})
        self._enrollment = _enrollment(protocol, self.cells.shares)
        tested = {each.endpoint.name for each in hypotheses}
        tested |= {name for each in hypotheses for name in each.endpoint.table.components}
        drawn = [each for each in endpoints if each.name in tested or not lacking_keys(each)]
        self.endpoints = [each for each in drawn if not isinstance(each, Hierarchical)]
        self.hierarchies = [each for each in drawn if isinstance(each, Hierarchical)]
        names = [each.name for each in self.endpoints]
        self.scenario = JointScenario(
            enrollment=self._enrollment,
            endpoints=tuple(map(self._model, self.endpoints)),
            correlation=protocol.plan.correlation or 0.0,
            trend=request.trend,
            hierarchies=tuple(hierarchies.model_of(each, names) for each in self.hierarchies),
        )
        self.dependence = Dependence.of(self.scenario)
        self.hypotheses = tuple(map(self._true_hypothesis, hypotheses))

    def position_of(self, endpoint: str | None) -> int | None:
        """Return an endpoint's place in the scenario, if it is drawn."""
        names = [each.name for each in (*self.endpoints, *self.hierarchies)]
        return names.index(endpoint) if endpoint in names else None

    def _comparison(self, analysis_set: AnalysisSet, arm: int) -> ArmComparison:
        endpoint = analysis_set.endpoint
        return ArmComparison(
            endpoint=self.position_of(endpoint.name) or 0,
            arm=arm,
            cells=self.cells.members(analysis_set.population),
            strata=self.cells.strata(endpoint.table.strata),
        )

    def _true_hypothesis(self, planned: AssumedHypothesis) -> TrueHypothesis:
        comparison = self._comparison(planned.analysis_set, planned.arm)
        if isinstance(planned.endpoint, Hierarchical):
            ratio = true_win_ratio(self.scenario, self.dependence, comparison, planned.planned)
            is_null = has_no_benefit(self.scenario, comparison)
            return TrueHypothesis(planned, comparison, ratio, is_null)
        model = self.scenario.endpoints[comparison.endpoint]
        control = model.parameters[0]
        treated = model.parameters[planned.arm]
        true_effects = self._true_effects(planned, control)
        comparison = replace(comparison, margin=true_effects.margin)
        if model.kind == "survival":
            events = planned.planned or math.inf
            estimate = effects.estimated_hazard_ratio(
                (control, treated), comparison, self._enrollment, events, model.max_follow_up
            )
        else:
            effect = average_effect(self.scenario, comparison)
            contrast = math.exp(effect) if is_multiplicative(model.kind) else effect
            estimate = true_effects.of_contrast(contrast)
        scale = 1.0 if model.sd is None else float(model.sd.max())
        tidy = 0.0 if abs(estimate) < 1e-9 * scale else float(f"{estimate:.7g}")
        return TrueHypothesis(planned, comparison, tidy, is_true_null(self.scenario, comparison))

    def _true_effects(self, hypothesis: AssumedHypothesis, control: Floats) -> TrueEffects:
        """Return its scale of truths. A ratio of rates needs its population's own control rate."""
        endpoint = hypothesis.endpoint
        if endpoint.distribution == "binary":
            rate = self._mean_in(hypothesis, control)
            endpoint = endpoint.assuming({"control_rate": rate})
        return TrueEffects(endpoint)

    def _mean_in(self, hypothesis: AssumedHypothesis, by_cell: Floats) -> float:
        members = self.cells.members(hypothesis.analysis_set.population)
        return float(np.average(by_cell, weights=self.cells.shares * members))

    # One endpoint's distribution.

    def _model(self, endpoint: Endpoint) -> EndpointModel:
        table = endpoint.table
        own = [each for each in self._planned if each.endpoint.name == endpoint.name]
        shares = self.cells.shares
        true_effects = TrueEffects(endpoint)
        kind = true_effects.distribution
        sd = None
        if kind == "survival":
            control = effects.hazards_by_cell(self._of_control(endpoint, own), shares)
        elif kind == "binary":
            control = effects.means_by_cell(self._of_control(endpoint, own), shares)
        elif kind == "recurrent":
            control = effects.rates_by_cell(self._of_control(endpoint, own), shares) / 365.25
        elif kind == "ordinal":
            control = np.ones(len(shares))
        else:
            control = np.zeros(len(shares))
            sd = effects.deviations_by_cell(self._of_control(endpoint, own), shares)
        arms = range(1, len(self._protocol.arms))
        parameters = np.array([control, *(self._of_arm(endpoint, own, k, control) for k in arms)])
        if endpoint.distribution == "binary":
            _check_rates(endpoint, parameters, self._request.trend)
        included = map(self.position_of, table.includes)
        return EndpointModel(
            name=endpoint.name or "",
            kind=kind,
            parameters=parameters,
            higher_is_better=(true_effects.benefit_sign > 0) != (kind == "survival"),
            sd=sd,
            outcome_days=table.outcome_days or 1,
            max_follow_up=table.max_follow_up_days or math.inf,
            includes=tuple(position for position in included if position is not None),
            features=self._features(endpoint, own),
        )

    def _features(self, endpoint: Endpoint, own: Sequence[AssumedHypothesis]) -> EndpointFeatures:
        """Return what is assumed of all of an endpoint's subjects, whatever their population."""
        request = self._request
        at_null = request.null and not any(each.name in request.effects for each in own)
        assumed = (own[0].endpoint if own else endpoint).protocol.plan.stated_effects()
        for key in _OF_ALL_SUBJECTS:
            stating = [each for each in own if key in each.own_keys]
            values = [getattr(each.endpoint.protocol.plan, key) for each in stating]
            for each, value in zip(stating, values, strict=True):
                if value != values[0]:
                    raise InputError(
                        f"hypotheses.{each.name}.{key}: differs from that of {stating[0].name}. "
                        "A simulation takes one for all the subjects of an endpoint."
                    )
                assumed[key] = value
        return TrueEffects(endpoint.assuming(assumed)).features(at_null=at_null)

    def _of_control(self, endpoint: Endpoint, own: Sequence[AssumedHypothesis]) -> list[Assumption]:
        """Return the control arm's median, rate or standard deviation, wherever it is assumed."""
        key = endpoint.simulation_needs[0]
        if not own:
            return [Assumption(key, self.cells.members(None), getattr(endpoint.protocol.plan, key))]
        return [
            Assumption(
                source=f"hypotheses.{each.name}.{key}",
                cells=self.cells.members(each.analysis_set.population),
                value=getattr(each.endpoint.protocol.plan, key),
            )
            for each in _deciding(own, [each.name for each in own if key in each.own_keys])
        ]

    def _of_arm(
        self, endpoint: Endpoint, own: Sequence[AssumedHypothesis], arm: int, control: Floats
    ) -> Floats:
        """Return an experimental arm's parameters by cell."""
        request = self._request
        true_effects = TrueEffects(endpoint)
        kind = true_effects.distribution
        of_arm = [each for each in own if each.arm == arm]
        if not of_arm:
            estimate = estimate_for_all(endpoint, arm, request)
            if estimate is None:
                return control
            contrast = true_effects.contrast(estimate)
            return control * contrast if is_multiplicative(kind) else control + contrast

        with_own = [*request.effects, *(each.name for each in of_arm if each.states_its_effect)]
        deciding = _deciding(of_arm, with_own)
        assumed = [
            AssumedHazardRatio(
                source=f"the {true_effects.measure} of {each.name}",
                comparison=self._comparison(each.analysis_set, arm),
                value=self._true_effects(each, control).contrast(
                    each.true_estimate(request) or 0.0
                ),
                events=each.planned or math.inf,
            )
            for each in deciding
        ]
        if kind == "survival":
            longest = endpoint.table.max_follow_up_days or math.inf
            ratios = effects.hazard_ratios_by_cell(assumed, control, self._enrollment, longest)
            return control * ratios
        shares = self.cells.shares
        contrasts = [Assumption(each.source, each.comparison.cells, each.value) for each in assumed]
        if kind == "recurrent":  # a population's ratio is that of its mean rates
            return control * effects.rates_by_cell(contrasts, shares * control / (shares @ control))
        if kind == "ordinal":
            return effects.odds_ratios_by_cell(contrasts, shares)
        return control + effects.means_by_cell(contrasts, shares)


def _deciding(
    hypotheses: Sequence[AssumedHypothesis], with_own_value: Collection[str]
) -> list[AssumedHypothesis]:
    """Return those whose value counts. One that inherits its value follows the whole trial."""
    of_everyone = [each for each in hypotheses if each.analysis_set.population is None]
    if not of_everyone:
        return [*hypotheses]
    deciding = [each for each in hypotheses if each.name in with_own_value]
    if all(each.analysis_set.population for each in deciding):
        deciding.append(of_everyone[0])
    return deciding


def _enrollment(protocol: Protocol, cell_shares: Floats) -> SimulatedEnrollment:
    """Return the plan's enrollment, cut short if its declared end comes first."""
    plan = protocol.plan
    assert plan.subjects and plan.enrollment_days
    check_size(plan.subjects)
    days = plan.enrollment_days
    if plan.enrollment_ends_on and plan.starts_on:
        days = min(days, max((plan.enrollment_ends_on - plan.starts_on).days, 1))
    return SimulatedEnrollment(
        subjects=max(round(plan.subjects * days / plan.enrollment_days), 1),
        days=days,
        arm_shares=np.array(protocol.ratio) / sum(protocol.ratio),
        cell_shares=cell_shares,
        dropout_hazard=plan.dropout_hazard,
    )


def _check_rates(endpoint: Endpoint, rates: Floats, trend: float) -> None:
    first_and_last = np.append(rates, rates + trend)
    worst = first_and_last[np.abs(first_and_last - 0.5).argmax()]
    if abs(worst - 0.5) > 0.5 + 1e-9:
        raise InputError(
            f"The rates assumed for {endpoint.name} cannot go together: some of the subjects would "
            f"need a rate of {worst:.3g}. Bring them closer, or check the populations' shares."
        )
