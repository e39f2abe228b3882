"""An analysis plan, in the words of a report."""

from collections.abc import Iterable

from trialstats.sequential import Boundary
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.scales import p_value_name
from trialwatch.endpoints import Endpoint
from trialwatch.protocol.skipped import SKIPPED
from trialwatch.views.estimates import Crossing
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import UNADJUSTED_ARMS, listed, with_article

MULTIPLICITY_AUTHORS = {
    "dunnett": "Dunnett's",
    "simes": "Simes's",
    "bonferroni": "Bonferroni's",
    "sidak": "Sidak's",
}


def method_of(plan: AnalysisPlan, sentences: Iterable[str]) -> AnalysisMethod:
    """Return the method, described by its boundaries and then by the design's own sentences."""
    protocol = plan.protocol
    endpoint = plan.endpoint
    unadjusted = [UNADJUSTED_ARMS] if plan.table.multiplicity == "none" else []
    return AnalysisMethod(
        arms=protocol.arms,
        control=protocol.arms[0],
        test=plan.hypotheses[0].test_name,
        measure=endpoint.measure,
        design=" ".join([_boundaries(plan), *_correlation(plan), *unadjusted, *sentences]),
        design_estimate=endpoint.design_estimate,
        no_difference=endpoint.no_difference,
        null_estimate=float(f"{endpoint.estimate_of(0):.12g}") + 0.0,  # and not -0.0
        higher_favors_treatment=endpoint.higher_favors_treatment,
        why_no_conditional_power=endpoint.why_no_conditional_power,
        why_no_adjusted_estimate=endpoint.why_no_adjusted_estimate,
        has_futility=plan.table.has_futility,
        has_harm=plan.table.sides == 2 or plan.table.harm is not None,
        pools_variance=bool(protocol.randomization) and endpoint.distribution == "continuous",
        sides=plan.table.sides,
        arms_unadjusted=plan.table.multiplicity == "none",
    )


def _boundaries(plan: AnalysisPlan) -> str:
    table = plan.table
    endpoint = plan.endpoint
    parts = [f"{'Two' if table.sides == 2 else 'One'}-sided alpha {table.alpha:g}"]
    if table.stops_early:
        parts.append(f"efficacy boundary {_named(plan, 'efficacy')}")
    parts += lower_boundaries(plan)
    if endpoint.table.margin:
        parts.append(margin_in_words(endpoint))
    return f"{'; '.join(parts)}."


def lower_boundaries(plan: AnalysisPlan) -> list[str]:
    """Return a phrase for each rule on futility or harm."""
    table = plan.table
    binding = "binding" if table.binding else "non-binding"
    parts = []
    if table.futility:
        parts.append(f"{binding} futility boundary {_named(plan, 'futility')}")
    if table.futility_power:
        threshold = f"{table.futility_power:g} under the {table.futility_power_under}"
        parts.append(f"{binding} futility at conditional power {threshold}")
    if table.harm:
        against = ", against no difference" if plan.tests_harm_apart else ""
        parts.append(f"harm boundary {_named(plan, 'harm')}{against}")
    return parts


def _correlation(plan: AnalysisPlan) -> list[str]:
    """Return a sentence on how the analyses correlate, unless that is by their counts."""
    if len(plan.table.looks) == 1 and not plan.protocol.looks:
        return []
    return {
        "count": [],
        "information": [
            "Alpha is spent by the count, and the analyses correlate by the test's own "
            "information. An interim analysis whose information has not grown is not tested for "
            "efficacy."
        ],
        "unknown": [
            "How the analyses correlate is not known for this test, so each rejects only if its "
            "p-value is at most the alpha newly spent there."
        ],
    }[plan.endpoint.correlation]


def margin_in_words(endpoint: Endpoint) -> str:
    """Return what a test against the endpoint's margin sets out to show."""
    null = f"{endpoint.estimate_of(0):.4g}"
    if endpoint.margin_effect > 0:
        return f"non-inferiority, against {with_article(endpoint.measure)} of {null}"
    side = "above" if endpoint.higher_favors_treatment else "below"
    return f"superiority by a margin: the {endpoint.measure} must be shown to be {side} {null}"


def boundary_in_words(boundary: Boundary) -> str:
    numbers = (f" ({name} {value:g})" for name, value in boundary if isinstance(value, float))
    return boundary.family + "".join(numbers)


def _named(plan: AnalysisPlan, name: Crossing) -> str:
    table = plan.table
    boundary = table.boundaries[name]
    stated = boundary.stated
    if stated is None:
        words = boundary_in_words(boundary)
        if boundary.skip:
            analyses = "analyses" if len(boundary.skip) > 1 else "analysis"
            words += f", with none at interim {analyses} {listed([*map(str, boundary.skip)])}"
        return words
    scale = {
        "z": "-z" if name == "harm" else "z",
        "nominal_p": p_value_name(name, table.sides),
        "estimate": plan.endpoint.measure,
    }[stated.scale]
    values = ", ".join(SKIPPED if each is None else f"{each:g}" for each in stated.values)
    words = f"fixed ({scale} {values})"
    if name == "efficacy" and table.final_spends_rest:
        words += ", and the final analysis spends the alpha left"
    return words
