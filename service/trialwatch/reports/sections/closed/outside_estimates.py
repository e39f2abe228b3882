"""Estimates from an outside model: those that an analysis waits for, and those entered."""

from collections.abc import Iterator, Sequence

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.outside_estimates import EnteredEstimate, EstimateRequest
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, paragraph


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    entries = view.entered_estimates
    if not entries:
        return
    yield Text("heading", "Estimates entered from the outside model")
    table = TableBuilder(entries)
    table.numeric("Analysis", lambda each: str(each.look))
    table.text("Data cutoff", lambda each: each.cutoff.isoformat())
    if view.method.hypotheses:
        table.text("Hypothesis", lambda each: each.hypothesis or "")
    elif view.method.is_multi_arm:
        table.text("Arm", lambda each: each.arm)
    table.numeric("Estimate", lambda each: as_entered(each.estimate))
    table.numeric("Standard error", lambda each: as_entered(each.standard_error))
    if any(each.degrees_of_freedom for each in entries):
        table.numeric("df", lambda each: as_entered(each.degrees_of_freedom))
    table.text("Entered", lambda each: f"{each.entered_at.date()} by {each.by}")
    if any(_remark(each, view) for each in entries):
        table.text("Remark", lambda each: _remark(each, view))
    yield table.build()
    has_ratios = any(each.is_ratio for each in view.estimate_requests)
    yield Text(
        "note",
        paragraph(
            "Trialwatch has neither fitted nor checked the model.",
            "The standard error of a ratio is that of its log." if has_ratios else "",
        ),
    )


def as_entered(value: float | None) -> str:
    """Return a number with the digits that were typed, so that a slip can be seen."""
    return "-" if value is None else f"{value:.10g}"


def _remark(entry: EnteredEstimate, view: ClosedView) -> str:
    later = view.entered_estimates[entry.number :]
    status = ""
    if any(each.subject == entry.subject for each in later):
        status = "Replaced."
    elif all(each.cutoff != entry.cutoff for each in view.estimate_requests):
        status = "No analysis now has this cutoff."
    return paragraph(status, f"The reason given: {entry.reason}" if entry.reason else "")


def waiting_warnings(view: ClosedView) -> Iterator[str]:
    """Yield what the analysis that is due waits for, if that is an estimate."""
    due = [each for each in view.estimate_requests if not each.look_is_done]
    if awaited := [each for each in due if not each.entered]:
        yield waiting_sentences(awaited)


def waiting_sentences(awaited: Sequence[EstimateRequest]) -> str:
    """Return which estimates an analysis waits for, and how to enter each."""
    first = awaited[0]
    changed = any(each.data_changed for each in awaited)
    return paragraph(
        f"Analysis {first.look} is due, but waits for the statistician to run the outside model "
        f"on the data up to {long_date(first.cutoff)}.",
        "Those data have changed since an estimate was entered, so it is not used."
        if changed
        else "",
        *map(_instruction, awaited),
    )


def _instruction(request: EstimateRequest) -> str:
    error = "the standard error of its log" if request.is_ratio else "its standard error"
    return (
        f"For {request.title}, with {counted(request.outcomes, 'outcome')}, enter the "
        f"{request.measure} and {error}: `{request.command}`."
    )
