"""Which sections each report has, and in what order. A new section is one line here."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from trialwatch.reports.document import Block, Document, without_empty_text
from trialwatch.reports.sections.closed import (
    adjusted_inference,
    allocation,
    cautions,
    closed_early_phase,
    closed_summary,
    conditional_power,
    corrections,
    decisions,
    efficacy,
    figures_and_notes,
    hypotheses,
    hypotheses_by_analysis,
    informative_dropouts,
    interim_advice,
    outside_estimates,
    power_by_hypothesis,
    restatements,
    results_by_arm,
    results_by_hypothesis,
    safety_by_arm,
    second_opinions,
    stated_bounds,
    strata,
    testing_plan,
    wins_and_losses,
)
from trialwatch.reports.sections.open import (
    changes_since_last_report,
    data_quality,
    dose_decisions,
    dropouts_and_currency,
    early_phase,
    enrollment,
    forecast,
    forecast_history,
    forecast_models,
    open_summary,
    pooled_safety,
    progress,
    released_decisions,
)
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView, TrialView
from trialwatch.views.report_context import ReportContext

V = TypeVar("V", bound=TrialView)
ReportSection = Callable[[V, ReportContext], Iterable[Block]]
StatusSection = Callable[[V], Iterable[Block]]

# All arms together. Both reports have these, after their results.
POOLED_SECTIONS: list[ReportSection[TrialView]] = [
    progress.report_blocks,
    released_decisions.report_blocks,
    changes_since_last_report.report_blocks,
    forecast.report_blocks,
    forecast_history.report_blocks,
    forecast_models.report_blocks,
    enrollment.report_blocks,
    dropouts_and_currency.report_blocks,
    data_quality.report_blocks,
]

OPEN_REPORT: list[ReportSection[OpenView]] = [
    open_summary.report_blocks,
    early_phase.report_blocks,
    dose_decisions.report_blocks,
    progress.heading_in_open_report,
    *POOLED_SECTIONS,
    pooled_safety.report_blocks,
]

# Between looks it shows the last look, and no new test.
CLOSED_REPORT: list[ReportSection[ClosedView]] = [
    closed_summary.report_blocks,
    interim_advice.report_blocks,
    cautions.report_blocks,
    closed_early_phase.report_blocks,
    dose_decisions.report_blocks,
    efficacy.report_blocks,
    stated_bounds.report_blocks,
    hypotheses.report_blocks,
    power_by_hypothesis.report_blocks,
    hypotheses_by_analysis.report_blocks,
    figures_and_notes.report_blocks,
    adjusted_inference.report_blocks,
    outside_estimates.report_blocks,
    restatements.report_blocks,
    second_opinions.report_blocks,
    corrections.report_blocks,
    results_by_arm.report_blocks,
    results_by_hypothesis.report_blocks,
    strata.report_blocks,
    informative_dropouts.report_blocks,
    conditional_power.report_blocks,
    allocation.report_blocks,
    safety_by_arm.report_blocks,
    decisions.report_blocks,
    testing_plan.report_blocks,
    progress.heading_in_closed_report,
    *POOLED_SECTIONS,
    safety_by_arm.pooled_blocks_instead,
]

OPEN_STATUS: list[StatusSection[OpenView]] = [
    early_phase.status_blocks,
    open_summary.status_blocks,
    forecast.status_blocks,
    pooled_safety.status_blocks,
    forecast.status_notes,
]

CLOSED_STATUS: list[StatusSection[ClosedView]] = [
    closed_summary.status_blocks,
    interim_advice.status_blocks,
    cautions.status_blocks,
    efficacy.status_blocks,
    stated_bounds.status_blocks,
    hypotheses.status_blocks,
    hypotheses_by_analysis.status_blocks,
    closed_early_phase.status_blocks,
    wins_and_losses.status_blocks,
    figures_and_notes.status_blocks,
    adjusted_inference.status_blocks,
    corrections.status_blocks,
    conditional_power.status_blocks,
    power_by_hypothesis.status_blocks,
    safety_by_arm.status_blocks,
    allocation.status_blocks,
    second_opinions.status_blocks,
    restatements.status_blocks,
    decisions.status_blocks,
    open_summary.status_blocks,
    forecast.status_blocks,
    forecast.status_notes,
]


def report_document(view: OpenView | ClosedView, context: ReportContext) -> Document:
    """Return the open report of an open view, or the closed report of a closed one."""
    if isinstance(view, ClosedView):
        blocks = [block for section in CLOSED_REPORT for block in section(view, context)]
    else:
        blocks = [block for section in OPEN_REPORT for block in section(view, context)]
    return Document.of(view, blocks, closed=isinstance(view, ClosedView))


def status_blocks(view: OpenView | ClosedView) -> list[Block]:
    """Return what `trialwatch status` prints of a view, below the trial's name and counts."""
    if isinstance(view, ClosedView):
        blocks = [block for section in CLOSED_STATUS for block in section(view)]
    else:
        blocks = [block for section in OPEN_STATUS for block in section(view)]
    return without_empty_text(blocks)
