"""The conditional power of each of several hypotheses, at the alpha that it holds."""

from collections.abc import Iterator
from typing import NamedTuple

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table, TableBuilder, without_repeats
from trialwatch.views.closed import ClosedView
from trialwatch.views.conditional_power import ConditionalPowerFigures
from trialwatch.views.hypotheses import HypothesisMethod
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import HypothesisResult
from trialwatch.wording import alpha_level, listed_titles, paragraph, percent


class _Row(NamedTuple):
    """A hypothesis's conditional power at the latest analysis, or at a check since."""

    hypothesis: HypothesisMethod
    when: str
    alpha: float | None
    power: ConditionalPowerFigures
    predictive: float | None = None


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    rows = [*_rows(view)]
    lacking = _lacking_sentences(view, rows)
    if not (rows or lacking):
        return
    yield Text("heading", "Conditional power")
    if rows:
        yield Text(
            "paragraph",
            "The chance that a hypothesis crosses its efficacy boundary at a later analysis, with "
            "the alpha that it holds now.",
        )
        yield _table(view, rows, by_name=False)
        yield Text(
            "note",
            "Alpha that may yet be passed to it is not counted on, and futility bounds are not "
            "obeyed. Later analyses are taken at their expected counts. Predictive power is the "
            "average over what the effect could be, given these data alone.",
        )
    yield Text("paragraph", lacking)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    if rows := [*_rows(view)]:
        yield Text("heading", "Conditional power, at the alpha held")
        yield _table(view, rows, by_name=True)
        yield Text("note", _lacking_sentences(view, rows))


def _rows(view: ClosedView) -> Iterator[_Row]:
    look = view.latest_look
    graph = look.graph if look else view.method.graph
    if graph is None:
        return
    check = view.power_check
    at_look = {each.name: each for each in look.hypotheses} if look else {}
    since = {each.hypothesis: each.conditional_power for each in check.arms} if check else {}
    for hypothesis in view.method.hypotheses:
        alpha = graph.alphas.get(hypothesis.name)
        result = at_look.get(hypothesis.name)
        if look and result and result.conditional_power:
            when = f"Analysis {look.number}"
            yield _Row(hypothesis, when, alpha, result.conditional_power, result.predictive_power)
        if check and (power := since.get(hypothesis.name)):
            yield _Row(hypothesis, str(check.as_of), alpha, power)


def _table(view: ClosedView, rows: list[_Row], *, by_name: bool) -> Table:
    def label(row: _Row) -> str:
        return row.hypothesis.name if by_name else view.method.title_of(row.hypothesis.name)

    has_margin = any(row.hypothesis.has_margin for row in rows)
    if_null = "If the null is true" if has_margin else "If no effect"
    table = TableBuilder(rows)
    table.text("Hypothesis", label)
    table.text("At", lambda row: row.when)
    table.numeric("Alpha held", lambda row: alpha_level(row.alpha))
    table.numeric("If the trend holds", lambda row: percent(row.power.under_trend))
    if any(row.power.under_design is not None for row in rows):
        table.numeric("If as planned (effect)", _as_planned_cell)
    table.numeric(if_null, lambda row: percent(row.power.under_null))
    if any(row.predictive is not None for row in rows):
        table.numeric("Predictive", lambda row: percent(row.predictive))
    return without_repeats(table.build())


def _as_planned_cell(row: _Row) -> str:
    planned = row.hypothesis.design_estimate
    if planned is None or row.power.under_design is None:
        return "-"
    return f"{percent(row.power.under_design)} ({planned:.3g})"


def _lacking_sentences(view: ClosedView, rows: list[_Row]) -> str:
    """Return why each hypothesis that is not rejected has no conditional power, if any lacks it."""
    look = view.latest_look
    if look is None or look.final:
        return ""
    shown = {row.hypothesis.name for row in rows}
    by_reason: dict[str, list[str]] = {}
    for result in look.hypotheses:
        if not (result.rejected or result.name in shown):
            why = _why_none(result, view.method.hypothesis(result.name))
            by_reason.setdefault(why, []).append(view.method.title_of(result.name))
    return paragraph(
        *(
            f"There is no conditional power for {listed_titles(titles)}: {why}."
            for why, titles in by_reason.items()
        )
    )


def _why_none(result: HypothesisResult, hypothesis: HypothesisMethod) -> str:
    if result.status == "dropped":
        return "the arm was dropped"
    if result.status == "ended":
        return "the protocol has no further test"
    if hypothesis.why_no_conditional_power:
        return hypothesis.why_no_conditional_power
    if result.status == "waiting":
        return "without alpha there is no boundary to cross"
    if result.z is None:
        return "the data give no test statistic"
    return "no later count is planned"
