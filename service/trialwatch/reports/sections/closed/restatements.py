"""The note that an analysis's estimates, from an earlier software release, are corrected."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.views.closed import ClosedView
from trialwatch.views.corrections import Restatement
from trialwatch.views.report_context import ReportContext


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    for restatement in view.restatements:
        yield Text("note", _restated_sentence(restatement))


def status_blocks(view: ClosedView) -> Iterator[Block]:
    for restatement in view.restatements:
        yield Text("paragraph", _restated_sentence(restatement))


def _restated_sentence(restatement: Restatement) -> str:
    return (
        f"Analysis {restatement.look} was taken by Trialwatch {restatement.software}, whose "
        "adjusted estimates and repeated intervals could be wrong. Those shown here are corrected; "
        "`trialwatch reproduce --closed` lists both."
    )
