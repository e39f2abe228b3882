"""Each hypothesis's conditional power and bounds ahead, at the alpha that it holds now.

Alpha that may yet be passed to it is not counted on, and futility bounds are not obeyed.
"""

from collections.abc import Iterator, Sequence

from trialstats.results import or_none
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.graph import own_looks
from trialwatch.designs.graph.evidence import Evidence
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.graph.own_looks import OwnLook
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.group_sequential.conditional_power import ConditionalPowerModel
from trialwatch.designs.low_power import arm_power
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.looks import Look
from trialwatch.views.results import ClosedLook, ProjectedLook


def power_model(
    evidence: Evidence, alpha: float, done: Sequence[OwnLook], ahead: Sequence[Look]
) -> ConditionalPowerModel | None:
    """Return the model of a hypothesis that has a z, holds alpha, and has looks ahead."""
    hypothesis = evidence.hypothesis
    z = evidence.contrast.z
    later = own_looks.expected(hypothesis, done, ahead, evidence.count)
    is_open = hypothesis.comparison.is_tested_in(evidence.cut)
    if z is None or not (alpha and later and evidence.count and is_open):
        return None
    if hypothesis.endpoint.why_no_conditional_power:
        return None
    bounds = own_looks.efficacy_bounds(hypothesis, [*done, *later]).at(alpha)
    return ConditionalPowerModel(
        sides=1,
        endpoint=hypothesis.endpoint,
        contrast=evidence.contrast,
        z=z,
        information_ratios=[look.count / evidence.count for look in later],
        efficacy_z=or_none(bounds[len(done) :]),
        futility_z=None,
    )


def between_looks(
    plan: TestingPlan, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
) -> PowerCheck:
    """Return the power of each that is not rejected. No z is kept or held against a bound."""
    powers = []
    for hypothesis, alpha in _unrejected(plan, done):
        evidence = Evidence.of(hypothesis, cut)
        model = power_model(evidence, alpha, own_looks.recorded(hypothesis, done), ahead)
        power = model.power() if model else None
        arm = hypothesis.comparison.arm_name
        powers.append(arm_power(plan.protocol.monitoring, arm, power, hypothesis.name))
    after = done[-1].occasion if done else None
    return PowerCheck(as_of=cut.cutoff, events=cut.count, arms=tuple(powers), after=after)


def projected(
    plan: TestingPlan, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
) -> Iterator[ProjectedLook]:
    for hypothesis, alpha in _unrejected(plan, done):
        before = own_looks.recorded(hypothesis, done)
        count = own_looks.result_of(hypothesis, done[-1]).events if done else 0
        later = own_looks.expected(hypothesis, before, ahead, count)
        if not later or hypothesis.comparison.arm_name in dropped:
            continue
        bounds = own_looks.efficacy_bounds(hypothesis, [*before, *later]).at(alpha)
        for look, z in zip(later, or_none(bounds[len(before) :]), strict=True):
            yield ProjectedLook(
                number=look.number, target=look.count, hypothesis=hypothesis.name, efficacy_z=z
            )


def _unrejected(
    plan: TestingPlan, done: Sequence[ClosedLook]
) -> Iterator[tuple[GraphHypothesis, float]]:
    """Yield each hypothesis that is still in the graph, with the alpha that it holds."""
    graph = (done[-1].graph if done else None) or plan.as_view(plan.graph)
    for hypothesis in plan.hypotheses:
        if hypothesis.name in graph.alphas:
            yield hypothesis, graph.alphas[hypothesis.name]
