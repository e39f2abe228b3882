"""The latest analysis by arm, for each hypothesis and for each endpoint that is only described."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.sections.closed import (
    informative_dropouts,
    results_by_arm,
    strata,
    wins_and_losses,
)
from trialwatch.reports.sections.closed.curves import curves_chart
from trialwatch.reports.sections.closed.level_distribution import distribution_blocks
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import (
    AnalysisMethod,
    ClosedLook,
    DescribedEndpoint,
    HypothesisResult,
)
from trialwatch.wording import counted, long_date, paragraph


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    look = view.latest_look
    if look is None:
        return
    for result in look.hypotheses:
        yield from _hypothesis_blocks(look, result, view.method)
    for endpoint in look.described:
        yield from _described_blocks(look, endpoint, view.method)


def _hypothesis_blocks(
    look: ClosedLook, result: HypothesisResult, method: AnalysisMethod
) -> Iterator[Block]:
    hypothesis = method.hypothesis(result.name)
    title = method.title_of(result.name)
    arms = method.of_its_arms(result.arm, result.by_arm)
    by_stratum = method.of_its_arms(result.arm, result.by_stratum)
    lead = paragraph(
        f"At {_cutoff_phrase(look)}, with {counted(result.events, hypothesis.unit)} in "
        f"{counted(result.subjects, 'subject')}, the {hypothesis.measure} of {result.arm} against "
        f"{method.control} is {effect_text(result)}.",
        _no_test_sentence(look, result),
        _unclassified_sentence(result),
    )
    yield Text("heading", f"{title}, by arm")
    yield Text("paragraph", lead)
    yield from wins_and_losses.pair_blocks(result, method.control)
    yield from curves_chart(result.curves, title, method.arms)
    yield from results_by_arm.survival_paragraph(result, method.control)
    yield from distribution_blocks(arms, title)
    yield results_by_arm.counts_table([*arms, *by_stratum], hypothesis.unit, hypothesis.measure)
    yield Text("note", results_by_arm.incomplete_data_sentence(look, arms))
    yield from strata.forest_blocks(result, "All", hypothesis)
    yield from informative_dropouts.sensitivity_blocks(
        result,
        method.control,
        result.efficacy_z,
        heading=f"{title}, if dropouts were informative",
        has_crossed=result.crossed_at == look.number,
    )


def _cutoff_phrase(look: ClosedLook) -> str:
    return f"the cutoff of {analysis_name(look)}, {long_date(look.cutoff)}"


def _no_test_sentence(look: ClosedLook, result: HypothesisResult) -> str:
    if result.is_new_test(look.number):
        return ""
    why = result.not_tested_because
    if result.rejected and result.rejected_at != look.number:
        why = f"its null hypothesis was rejected at analysis {result.rejected_at}"
    return f"These figures describe the data and are not a test, because {why}."


def _unclassified_sentence(result: HypothesisResult) -> str:
    if not result.unclassified:
        return ""
    return (
        f"This leaves out {counted(result.unclassified, 'randomized subject')} with no baseline "
        "value that says whether they belong to the population."
    )


def _described_blocks(
    look: ClosedLook, endpoint: DescribedEndpoint, method: AnalysisMethod
) -> Iterator[Block]:
    effects = [
        f"The {endpoint.measure} of {arm} against {method.control} is {effect_text(effect)}."
        for arm, effect in endpoint.estimates.items()
    ]
    lead = f"No hypothesis tests this endpoint. Its figures are at {_cutoff_phrase(look)}."
    yield Text("heading", f"{endpoint.title}, by arm (not tested)")
    yield Text("paragraph", paragraph(lead, *effects, "Intervals are at 95%, and not adjusted."))
    yield from curves_chart(endpoint.curves, endpoint.title, method.arms)
    yield from distribution_blocks(endpoint.by_arm, endpoint.title)
    yield results_by_arm.counts_table(endpoint.by_arm, endpoint.unit, endpoint.measure)
