"""Inference that allows for the looks: repeated intervals, and the estimates on ending early."""

from collections.abc import Iterator
from typing import NamedTuple

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import interval_text
from trialwatch.reports.tables import Table, TableBuilder, numeric
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import TestedEffect
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod, Comparison, FinalInference, RepeatedInference
from trialwatch.wording import figure, p_value

_STAGE_WISE_NOTE = (
    "The adjusted figures are from the stage-wise ordering, and that estimate is median "
    "unbiased. They come from inverting the test, and are anchored at the first "
    "crossing for efficacy."
)
_P_VALUE_ONLY_NOTE = (
    "The adjusted p-value allows for the looks and any adaptation. The estimate "
    "does not, and is likely to be a little too favorable."
)


class _RepeatedRow(NamedTuple):
    """An arm's repeated inference at one look."""

    look: int
    comparison: Comparison
    repeated: RepeatedInference


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    yield from _why_there_is_none(view)
    rows = _repeated_rows(view)
    if rows:
        yield _repeated_table(rows, view.method)
        yield Text(
            "note",
            "Repeated intervals and p-values hold at every look, whatever is decided. Beside them "
            f"is the {view.method.measure} at which the test would have reached each bound.",
        )
    for final in _final_inferences(view):
        yield Text("heading", f"Inference on ending at look {final.look}")
        yield _final_table(final, view.method)
        yield Text("note", _STAGE_WISE_NOTE if final.adjusted.interval else _P_VALUE_ONLY_NOTE)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    yield from _why_there_is_none(view)
    rows = _repeated_rows(view)
    if rows:
        yield Text("heading", "At every look")
        yield _repeated_table(rows, view.method)
    for final in _final_inferences(view):
        yield Text("heading", f"On ending at look {final.look}")
        yield _final_table(final, view.method)


def _why_there_is_none(view: ClosedView) -> Iterator[Block]:
    why = view.method.why_no_adjusted_estimate
    if why and view.done:
        yield Text("note", f"No estimate or interval allows for the analyses, because {why}.")


def _repeated_rows(view: ClosedView) -> list[_RepeatedRow]:
    return [
        _RepeatedRow(look.number, comparison, comparison.repeated)
        for look, comparison in view.comparisons_by_look
        if comparison.repeated
    ]


def _repeated_table(rows: list[_RepeatedRow], method: AnalysisMethod) -> Table:
    """Return the repeated intervals, beside the bounds on the scale of the estimate."""
    level = 100 * rows[0].repeated.confidence
    table = TableBuilder(rows)
    table.numeric("Look", lambda row: str(row.look))
    if method.is_multi_arm:
        table.text("Arm", lambda row: row.comparison.arm)
    table.text(f"Repeated {level:g}% CI", lambda row: interval_text(row.repeated.interval))
    if not method.is_multi_arm:
        table.numeric("Repeated p", lambda row: p_value(row.repeated.p_value))
    table.numeric("Efficacy at", lambda row: figure(row.comparison.efficacy_estimate))
    if method.has_futility:
        table.numeric("Futility at", lambda row: figure(row.comparison.futility_estimate))
    if method.has_harm:
        table.numeric("Harm at", lambda row: figure(row.comparison.harm_estimate))
    return table.build()


def _final_inferences(view: ClosedView) -> list[FinalInference]:
    return [comparison.stopped for _, comparison in view.comparisons_by_look if comparison.stopped]


def _final_table(final: FinalInference, method: AnalysisMethod) -> Table:
    """Return the adjusted figures of a trial that ends at a look, above the naive ones."""
    rows = [
        _final_row("Adjusted for the looks", final.adjusted, f"{100 * final.confidence:g}%"),
        _final_row("Naive", final.naive, "95%"),
    ]
    measure = method.measure.capitalize()
    p_title = "Two-sided p" if final.sides == 2 else "One-sided p"
    return Table(["", numeric(measure), "Interval", numeric("Level"), numeric(p_title)], rows)


def _final_row(name: str, effect: TestedEffect, level: str) -> list[str]:
    return [
        name,
        figure(effect.estimate),
        interval_text(effect.interval),
        level if effect.interval else "-",
        p_value(effect.p_value),
    ]
