"""The results of an early-phase trial as the closed report shows them, with the design's rule."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open import early_phase
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    if view.method.by_rule:
        yield from early_phase.report_blocks(view, context)
        yield Text("note", view.method.design)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    stage = early_phase.stage_to_show(view)
    if stage:
        yield from early_phase.stage_tables(stage)
