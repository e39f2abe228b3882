"""A testing plan, in the words of a report."""

from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.group_sequential.description import boundary_in_words, margin_in_words
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.views.hypotheses import HypothesisMethod
from trialwatch.views.results import AnalysisMethod

_SPENT_BY = {
    "information": "its observed information",
    "smaller": "the smaller of its observed and planned information",
    "calendar": "the calendar",
}
_CORRELATED_BY = {
    "information": "correlated by the test's own information",
    "unknown": "each analysis rejects at the alpha newly spent there",
}


def method_of(plan: TestingPlan) -> AnalysisMethod:
    arms = plan.protocol.arms
    tables = [each.table for each in plan.hypotheses]
    return AnalysisMethod(
        arms=arms,
        control=arms[0],
        design=_design(plan),
        has_futility=any(table.futility for table in tables),
        has_harm=any(table.harm for table in tables),
        hypotheses=tuple(map(_method, plan.hypotheses)),
        graph=plan.as_view(plan.graph),
        looks_back=plan.table.look_back,
    )


def _design(plan: TestingPlan) -> str:
    sentences = [
        f"One-sided family-wise alpha {plan.alpha:g}, passed along a graph as hypotheses are "
        "rejected (Maurer and Bretz 2013)."
    ]
    if plan.table.look_back:
        sentences.append("Alpha that a hypothesis receives applies to its earlier analyses too.")
    else:
        sentences.append("A hypothesis is rejected only at an analysis that tests it.")
    if needs := plan.table.stop_needs:
        sentences.append(f"A stop for efficacy needs {' and '.join(needs)}.")
    return " ".join(sentences)


def _method(hypothesis: GraphHypothesis) -> HypothesisMethod:
    endpoint = hypothesis.endpoint
    return HypothesisMethod(
        name=hypothesis.name,
        title=hypothesis.analysis_set.title,
        arm=hypothesis.comparison.arm_name,
        unit=endpoint.unit,
        test=hypothesis.comparison.test_name,
        measure=endpoint.measure,
        planned=hypothesis.planned,
        bounds=_bounds(hypothesis),
        design_estimate=endpoint.design_estimate,
        no_difference=endpoint.no_difference,
        null_estimate=float(f"{endpoint.estimate_of(0):.12g}"),
        higher_favors_treatment=endpoint.higher_favors_treatment,
        why_no_conditional_power=endpoint.why_no_conditional_power,
    )


def _bounds(hypothesis: GraphHypothesis) -> str:
    efficacy = hypothesis.efficacy
    looks = hypothesis.endpoint.protocol.looks
    if len(hypothesis.entries) == 1 and not looks[hypothesis.entries[0] - 1].every_months:
        parts = ["one test, at all the alpha that it holds"]
    elif isinstance(efficacy, StatedBounds):
        parts = ["stated interim bounds, and the rest of its alpha at the end"]
    else:
        parts = [f"{boundary_in_words(efficacy)}, by {_SPENT_BY[hypothesis.spending]}"]
    if len(hypothesis.entries) > 1 and hypothesis.endpoint.correlation in _CORRELATED_BY:
        parts.append(_CORRELATED_BY[hypothesis.endpoint.correlation])
    if hypothesis.endpoint.table.margin:
        parts.append(margin_in_words(hypothesis.endpoint))
    if hypothesis.table.futility:
        parts.append("non-binding futility bounds")
    if hypothesis.table.harm:
        parts.append("harm bounds")
    return "; ".join(parts)
