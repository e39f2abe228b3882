"""Progress: the counts so far in large figures, with which the pooled sections begin."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, KeyFigure, KeyFigures, Text
from trialwatch.reports.sections.open import early_phase, open_summary
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import plural


def heading_in_open_report(view: TrialView, context: ReportContext) -> Iterator[Block]:
    """Yield the heading only if there are results above it, as in an open-label trial."""
    if early_phase.stage_to_show(view) or view.decision_table:
        yield Text("heading", "Progress")


def heading_in_closed_report(view: TrialView, context: ReportContext) -> Iterator[Block]:
    """Yield the heading, and the sentence that the open report has at its top."""
    yield Text("heading", "Progress")
    yield Text("paragraph", open_summary.headline(view))


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    of_planned = f"of {view.planned.subjects:,}" if view.planned.subjects else ""
    of_target = ""
    if view.looks and isinstance(view.looks[-1], UpcomingLook) and view.looks[-1].target:
        of_target = f"of {view.looks[-1].target:,}"

    figures = [KeyFigure("Randomized", f"{view.randomized:,}", of_planned)]
    if view.in_run_in:
        figures.append(KeyFigure("In run-in", f"{view.in_run_in:,}"))
    label = f"{view.noun}s" if view.first_endpoint else plural(view.unit)
    figures.append(KeyFigure(label, f"{view.events:,}", of_target))
    if view.pending_events:
        figures.append(KeyFigure("Pending", f"{view.pending_events:,}"))
    if view.competing_events:
        figures.append(KeyFigure("Competing events", f"{view.competing_events:,}"))
    figures.append(KeyFigure("Dropouts", f"{view.dropouts:,}"))
    yield KeyFigures(tuple(figures))
