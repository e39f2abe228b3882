"""Each hypothesis's bounds and power under the plan, by formula. Nothing here uses the results.

The power is that of one hypothesis at a fixed alpha, and futility bounds are not obeyed. What alpha
it will in fact receive depends on the others, and is a matter for simulation.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from trialstats.results import Floats, or_none
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialwatch.designs.graph import own_looks
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.graph.own_looks import OwnLook
from trialwatch.designs.graph.stopping import harm_bound, stated_bounds_at
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.views.plan import (
    ExpectedAnalysis,
    PlannedBound,
    PlannedHypothesis,
    PlannedLevel,
    PlannedTest,
)

_PATH_POINTS = 40


def planned_hypotheses(
    plan: TestingPlan, analyses: Sequence[ExpectedAnalysis]
) -> Iterator[PlannedHypothesis]:
    by_number = {each.number: each for each in analyses}
    for j, hypothesis in enumerate(plan.hypotheses):
        looks = _looks_of(hypothesis, analyses)
        has_counts = bool(looks)
        looks = looks or _only_look(hypothesis, analyses)
        yield PlannedHypothesis(
            name=hypothesis.name,
            looks=tuple(
                _test(hypothesis, look, by_number[look.number], has_count=has_counts)
                for look in looks
            ),
            at_start=_level(hypothesis, looks, hypothesis.alpha, has_counts=has_counts),
            at_most=_level(hypothesis, looks, _most_alpha(plan, j), has_counts=has_counts),
            path=_path(hypothesis, analyses),
        )


def _most_alpha(plan: TestingPlan, j: int) -> float:
    """Return the alpha that a hypothesis holds once all the others are rejected."""
    graph = plan.graph
    for other in range(len(plan.hypotheses)):
        if other != j:
            graph = graph.without(other)
    return plan.as_view(graph).alphas[plan.hypotheses[j].name]


def _looks_of(hypothesis: GraphHypothesis, analyses: Sequence[ExpectedAnalysis]) -> list[OwnLook]:
    """Return its looks at the counts that the plan's accrual brings, or else at the protocol's.

    Counts that the protocol lists outright come first. With no counts at all, there are no looks.
    """
    own = [each for each in analyses if hypothesis.entry_at(each) and each.expected != "skipped"]
    is_foreseen = all(hypothesis.name in each.expected_events for each in own)
    if hypothesis.table.planned_at_looks or not is_foreseen:
        return own_looks.expected(hypothesis, [], own, 0)
    # Analyses that share a cutoff are taken as one, which is the last of them.
    by_day = {each.day: each for each in own}
    looks: list[OwnLook] = []
    for analysis in by_day.values():
        count = _expected_count(hypothesis, analysis) or 0
        if count <= (looks[-1].count if looks else 0):
            continue  # with no new information, it is not tested
        entry = hypothesis.entry_at(analysis)
        time = 1.0
        if analysis is not own[-1]:
            time = own_looks.spending_time(hypothesis, count, entry, analysis.expected_on)
        time = max(time, looks[-1].spending_time if looks else 0)
        if time > 0:
            looks.append(OwnLook(analysis.number, entry, count, time))
        if time >= 1:
            break
    return looks


def _expected_count(hypothesis: GraphHypothesis, analysis: ExpectedAnalysis) -> int | None:
    in_all_arms = analysis.expected_events.get(hypothesis.name)
    return None if in_all_arms is None else round(in_all_arms * hypothesis.share_of_subjects)


def _only_look(hypothesis: GraphHypothesis, analyses: Sequence[ExpectedAnalysis]) -> list[OwnLook]:
    """Return its last look alone. The bound on z of a single test is the same at any count."""
    last = [each for each in analyses if hypothesis.entry_at(each)][-1]
    return [OwnLook(last.number, hypothesis.entry_at(last), count=1, spending_time=1.0)]


def _test(
    hypothesis: GraphHypothesis, look: OwnLook, analysis: ExpectedAnalysis, *, has_count: bool
) -> PlannedTest:
    table = hypothesis.table
    entries = [look.entry] if look.entry else []
    futility_z, futility_estimate = stated_bounds_at(hypothesis, table.futility, entries)
    harm_z, harm_estimate = harm_bound(hypothesis, entries)
    return PlannedTest(
        number=look.number,
        events=look.count if has_count else None,
        expected_events=_expected_count(hypothesis, analysis),
        spending_time=look.spending_time,
        futility_z=futility_z,
        futility_estimate=futility_estimate,
        harm_z=harm_z,
        harm_estimate=harm_estimate,
    )


def _level(
    hypothesis: GraphHypothesis, looks: Sequence[OwnLook], alpha: float, *, has_counts: bool
) -> PlannedLevel:
    bounds = own_looks.efficacy_bounds(hypothesis, looks).at(alpha)
    planned = []
    for look, z in zip(looks, or_none(bounds), strict=True):
        estimate = None
        if z is not None and has_counts:
            in_all_arms = look.count / hypothesis.share_of_subjects
            estimate = hypothesis.endpoint.planned_estimate_at(z, in_all_arms)
        planned.append(
            PlannedBound(
                number=look.number,
                efficacy_z=z,
                nominal_p=None if z is None else float(ndtr(-z)),
                efficacy_estimate=estimate,
            )
        )
    power = _power(hypothesis, looks, bounds, alpha) if has_counts else None
    return PlannedLevel(alpha=alpha, power=power, bounds=tuple(planned))


def _power(
    hypothesis: GraphHypothesis, looks: Sequence[OwnLook], bounds: Floats, alpha: float
) -> float | None:
    """Return the chance of crossing at any of its looks, if the plan states its effect."""
    if alpha == 0:
        return 0.0
    counts = np.array([look.count for look in looks])
    drift = hypothesis.endpoint.planned_drift(counts[-1] / hypothesis.share_of_subjects, alpha)
    if drift is None:
        return None
    no_futility = np.full(len(looks), -math.inf)
    above, _ = exit_probabilities(Paths.start(drift), counts / counts[-1], no_futility, bounds)
    return min(float(above.sum()), 1.0)


def _path(
    hypothesis: GraphHypothesis, analyses: Sequence[ExpectedAnalysis]
) -> tuple[tuple[int, float], ...]:
    """Return its expected count up to the last analysis, or to the end if that never comes."""
    accrual = hypothesis.endpoint.planned_accrual()
    if accrual is None:
        return ()
    if analyses[-1].day is None:
        return accrual.path(hypothesis.planned or math.ceil(accrual.limit))
    days = np.unique(np.linspace(0, analyses[-1].day, _PATH_POINTS).round().astype(int)).tolist()
    return tuple((day, round(accrual.count(day), 1)) for day in days)
