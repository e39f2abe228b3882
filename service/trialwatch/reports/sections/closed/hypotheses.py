"""Several hypotheses as they stand: the graph, and one table of them all."""

from collections.abc import Iterator

from trialwatch.reports.alpha_graph import graph_blocks, graph_table
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.closed import hypothesis_cells as cells
from trialwatch.reports.sections.closed.hypothesis_sentences import crossing_sentences
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod, ClosedLook, HypothesisResult
from trialwatch.wording import alpha_level, listed, p_and_boundary, paragraph

_STATUS = {
    "testing": "Not yet rejected",
    "waiting": "Waits for alpha",
    "ended": "Not rejected; no analysis left",
    "dropped": "Arm dropped",
}
_IN_THE_GRAPH = {"ended": "no analysis left", "dropped": "arm dropped"}


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    method = view.method
    if method.graph is None:
        return
    look = view.latest_look
    if look is None or look.graph is None:
        yield Text("heading", "The hypotheses, before any analysis")
        yield from graph_blocks(method, method.graph, {})
        return
    yield Text("heading", f"The hypotheses after {analysis_name(look)}")
    yield _standing_table(view, look, by_name=False)
    yield Text("note", _table_note(view, look))
    for result in look.hypotheses:
        for boundary in result.crossings:
            if boundary != "efficacy" or result.crossed_at != look.number:  # the table has the rest
                yield Text("paragraph", crossing_sentences(look, result, boundary, method))
    yield Text("heading", "The graph as it stands")
    remarks = {each.name: _remark(each) for each in look.hypotheses}
    yield from graph_blocks(method, look.graph, remarks)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    look = view.latest_look
    graph = look.graph if look else view.method.graph
    if graph is None:
        return
    if look:
        yield Text("heading", "Each hypothesis, at the analysis that crossed or last tested it")
        yield _standing_table(view, look, by_name=True)
        yield Text("note", _table_note(view, look))
    if graph.alphas:
        yield Text("heading", "The graph as it stands")
        yield graph_table(graph)


def _remark(result: HypothesisResult) -> str:
    if result.rejected:
        return f"Rejected at analysis {result.rejected_at}"
    return _IN_THE_GRAPH.get(result.status, "")


class _Standing:
    """A hypothesis as it stands, with the test that crossed, or else with its last test.

    The data of a later analysis only describe it, so they are not shown in that test's place.
    """

    def __init__(self, view: ClosedView, now: HypothesisResult) -> None:
        self.now = now
        self._history = view.history_of(now.name)
        tests = [row for row in self._history if row.result.tested]
        if now.rejected:
            tests = [row for row in tests if row.look.number == now.crossed_at]
        self.test = tests[-1] if tests else None
        self.shown = self.test or self._history[-1]
        if now.crossing_data:  # its p-value is on corrected data, and so its estimate must be
            corrected = self.shown.result.model_copy(update=dict(now.crossing_data))
            self.shown = self.shown._replace(result=corrected)

    @property
    def alpha(self) -> float | None:
        """What it holds, or what it held when it was rejected."""
        return self.now.rejecting_alpha if self.now.rejected else self.now.alpha

    @property
    def has_gained_alpha(self) -> bool:
        """Whether alpha has reached it since its last test, and has not rejected it."""
        if self.test is None or self.now.rejected:
            return False
        return self.test.result.alpha != self.now.alpha

    @property
    def p_and_boundary(self) -> tuple[str, str]:
        if self.test is None:
            return "no test", "-"
        if self.now.rejected:
            return p_and_boundary(self.now.crossing_p_value, self.now.crossing_nominal_p)
        then = self.test.result
        boundary = self.now.last_nominal_p
        return cells.p_and_boundary_cells(
            then.p_value, then.nominal_p if boundary is None else boundary
        )

    @property
    def status(self) -> str:
        now = self.now
        if not now.rejected:
            words = [_STATUS[now.status]]
        elif now.looked_back:
            words = [f"Rejected at analysis {now.rejected_at}, looking back"]
        else:
            words = ["Rejected"]
        for boundary in ("futility", "harm"):
            crossed = [row.look for row in self._history if boundary in row.result.crossings]
            if crossed:
                words.append(f"{boundary} crossed at analysis {crossed[-1].number}")
        return "; ".join(words)


def _standing_table(view: ClosedView, latest: ClosedLook, *, by_name: bool) -> Table:
    """Return every hypothesis with its test, alpha and status. `by_name` fits a terminal."""
    rows = [_Standing(view, each) for each in latest.hypotheses]
    shown = [row.shown for row in rows]
    label = cells.name if by_name else cells.title_and_name
    table = TableBuilder(rows)
    table.text("Name" if by_name else "Hypothesis", lambda row: label(row.shown))
    table.numeric(
        "At" if by_name else "Analysis", lambda row: cells.analysis(row.shown, view.corrections)
    )
    table.numeric(cells.count_title(shown), lambda row: cells.count(row.shown, shown))
    table.text(cells.effect_title(shown), lambda row: cells.effect(row.shown, shown))
    table.numeric("Nominal p", lambda row: row.p_and_boundary[0])
    table.numeric("Boundary", lambda row: row.p_and_boundary[1])
    table.numeric("Alpha held", lambda row: alpha_level(row.alpha))
    table.text("Status", lambda row: row.status)
    return table.build()


def _margins_sentence(method: AnalysisMethod) -> str:
    """Return which tests are against a margin, since their p-values can look out of line."""
    margins = [
        f"{each.name} ({each.null_estimate:g})" for each in method.hypotheses if each.has_margin
    ]
    if not margins:
        return ""
    return f"The test is against a margin, and not against no difference, for {listed(margins)}."


def _table_note(view: ClosedView, latest: ClosedLook) -> str:
    rows = [_Standing(view, each) for each in latest.hypotheses]
    sentences = [
        "P-values and alpha are one-sided. A null hypothesis is rejected when its nominal p-value "
        "is at or below its boundary. Intervals are not adjusted for multiple tests.",
        cells.effect_note([row.shown for row in rows]),
        _margins_sentence(view.method),
    ]
    if any(row.shown.look.number != latest.number for row in rows):
        sentences.append(
            "A row is of the analysis that crossed, or else of the last that tested it."
        )
    if any(row.now.rejected for row in rows):
        sentences.append("The alpha of a rejected hypothesis is what it held then.")
    if any(row.test is None for row in rows):
        sentences.append("Figures with no test only describe the data.")
    has_ended = any(row.now.status == "ended" and row.test for row in rows)
    if has_ended and view.method.looks_back and not latest.final:
        sentences.append(
            "One with no analysis left can still be rejected, if more alpha reaches it."
        )
    if any(row.has_gained_alpha for row in rows):
        when = "is held now" if view.method.looks_back else "was held at its analysis"
        sentences.append(f"The boundary of an earlier test is for the alpha that {when}.")
    return paragraph(*sentences)
