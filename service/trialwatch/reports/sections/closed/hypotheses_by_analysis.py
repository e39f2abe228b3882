"""Each hypothesis from analysis to analysis: its tests, its other bounds, and those ahead."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.closed import hypothesis_cells as cells
from trialwatch.reports.sections.closed.hypotheses_summary import titles
from trialwatch.reports.sections.closed.hypothesis_sentences import bound_on_estimate
from trialwatch.reports.sections.closed.stated_bounds import observed_text
from trialwatch.reports.tables import Table, TableBuilder, numeric, without_repeats
from trialwatch.views.closed import ClosedView, HypothesisAtLook
from trialwatch.views.corrections import OutdatedLook
from trialwatch.views.estimates import Crossing
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import alpha_level, counted, listed, nominal_p, paragraph, z_value


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    if not view.method.hypotheses:
        return
    if tests := _tests(_results(view)):
        yield Text("heading", "Every test so far")
        cutoffs = [f"{look.cutoff} for analysis {look.number}" for look in view.done]
        yield recorded_tests_table(view, by_name=False)
        note = paragraph(
            f"The data cutoffs were {listed(cutoffs)}." if cutoffs[1:] else "",
            "Each boundary is for the alpha that the hypothesis held when that analysis ended.",
            cells.effect_note(tests),
        )
        yield Text("note", note)
    yield from _stated_bounds(view, by_name=False)
    yield from _adjusted_p_values(view)
    yield from _bounds_ahead(view)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    if len(view.done) > 1 and _tests(_results(view)):
        yield Text("heading", "Every test so far")
        yield recorded_tests_table(view, by_name=True)
    yield from _stated_bounds(view, by_name=True)


def _results(view: ClosedView) -> list[HypothesisAtLook]:
    return [row for each in view.method.hypotheses for row in view.history_of(each.name)]


def _tests(results: Sequence[HypothesisAtLook]) -> list[HypothesisAtLook]:
    """Return each hypothesis's tests up to its rejection, and a rejection that had no new test."""
    return [
        row
        for row in results
        if row.result.is_new_test(row.look.number) or "efficacy" in row.result.crossings
    ]


def _label(row: HypothesisAtLook, method: AnalysisMethod, *, by_name: bool) -> str:
    return row.hypothesis.name if by_name else method.title_of(row.hypothesis.name)


def recorded_tests_table(view: ClosedView, *, by_name: bool) -> Table:
    """Return every test of every hypothesis, as it was recorded."""
    return tests_table(_results(view), view.method, by_name=by_name, outdated=view.corrections)


def tests_table(
    results: Sequence[HypothesisAtLook],
    method: AnalysisMethod,
    *,
    by_name: bool,
    outdated: Sequence[OutdatedLook] = (),
) -> Table:
    """Return the results that are tests, a hypothesis at a time. `by_name` fits a terminal."""
    rows = sorted(_tests(results), key=lambda row: method.hypotheses.index(row.hypothesis))
    table = TableBuilder(rows)
    table.text(
        "Name" if by_name else "Hypothesis", lambda row: _label(row, method, by_name=by_name)
    )
    table.numeric("At" if by_name else "Analysis", lambda row: cells.analysis(row, outdated))
    table.numeric(cells.count_title(rows), lambda row: cells.count(row, rows))
    table.text(cells.effect_title(rows), lambda row: cells.effect(row, rows))
    if not by_name:
        table.numeric("z", lambda row: z_value(row.result.z) if row.result.tested else "-")
    table.numeric("Nominal p", lambda row: _p_and_boundary(row)[0])
    table.numeric("Boundary", lambda row: _p_and_boundary(row)[1])
    table.numeric("Alpha held", lambda row: alpha_level(row.result.alpha))
    table.text("Crossed", _crossed_cell)
    return without_repeats(table.build())


def _p_and_boundary(row: HypothesisAtLook) -> tuple[str, str]:
    if not row.result.tested:
        return "no test", "-"
    return cells.p_and_boundary_cells(row.result.p_value, row.result.nominal_p)


def _crossed_cell(row: HypothesisAtLook) -> str:
    result = row.result
    crossed = ", ".join(result.crossings) or "no"
    if result.rejected_at not in (None, row.look.number):
        return crossed.replace("efficacy", f"efficacy at {result.crossed_at}, on corrected data")
    if result.looked_back:
        return crossed.replace("efficacy", f"efficacy, looking back to {result.crossed_at}")
    return crossed


class _BoundRow(NamedTuple):
    """A futility or harm bound, beside the figure that is held against it."""

    at: HypothesisAtLook
    boundary: Crossing
    scale: str
    observed: str
    bound: str

    @property
    def crossed(self) -> str:
        return "yes" if self.boundary in self.at.result.crossings else "no"


def _stated_bounds_at(row: HypothesisAtLook, method: AnalysisMethod) -> Iterator[_BoundRow]:
    result = row.result
    boundaries: list[Crossing] = ["harm"] if result.rejected else ["futility", "harm"]
    for boundary in boundaries:
        z = result.bound(boundary)
        if stated := bound_on_estimate(result, boundary, method):
            yield _BoundRow(row, boundary, stated.name, observed_text(stated), f"{stated.bound:g}")
        elif z is not None:
            no_margin = boundary == "harm" and result.no_margin_z is not None
            scale = "z against no difference" if no_margin else "z"
            observed = z_value(result.held_against(boundary))
            yield _BoundRow(row, boundary, scale, observed, z_value(z))


def _stated_bounds(view: ClosedView, *, by_name: bool) -> Iterator[Block]:
    rows = [bound for row in _results(view) for bound in _stated_bounds_at(row, view.method)]
    if not rows:
        return
    table = TableBuilder(rows)
    table.text("Hypothesis", lambda row: _label(row.at, view.method, by_name=by_name))
    table.numeric("Analysis", lambda row: cells.analysis(row.at, view.corrections))
    table.text("Bound for", lambda row: row.boundary)
    table.text("Scale", lambda row: row.scale)
    table.numeric("Observed", lambda row: row.observed)
    table.numeric("Bound", lambda row: row.bound)
    table.text("Crossed", lambda row: row.crossed)
    kinds = sorted({row.boundary for row in rows})
    yield Text("heading", f"Bounds for {listed(kinds)}")
    yield without_repeats(table.build())
    yield Text("note", "These bounds do not bind, and crossing one frees no alpha.")


def _adjusted_p_values(view: ClosedView) -> Iterator[Block]:
    look = view.latest_look
    results = (
        [each for each in look.hypotheses if each.sequential_p_value is not None] if look else []
    )
    if not results or view.method.graph is None:
        return
    table = TableBuilder(results)
    table.text("Hypothesis", lambda result: view.method.title_of(result.name))
    table.numeric("Sequential p", lambda result: _level_cell(result.sequential_p_value))
    note = (
        "The sequential p-value allows for a hypothesis's repeated tests: it is the least alpha at "
        "which one of them would have crossed."
    )
    if any(each.adjusted_p_value is not None for each in results):
        table.numeric("Adjusted p", lambda result: _level_cell(result.adjusted_p_value))
        alpha = alpha_level(sum(view.method.graph.alphas.values()))
        note += (
            " The adjusted p-value allows for the other hypotheses too, and is to be compared "
            f"with the family-wise alpha of {alpha}. Both are one-sided."
        )
    yield Text("heading", "P-values that allow for multiple tests")
    yield table.build()
    yield Text("note", note)


def _level_cell(p: float | None) -> str:
    """Return a p-value that is a one-sided level. None is sought above one half."""
    return "≥0.5" if p is not None and p >= 0.5 else nominal_p(p)


def _bounds_ahead(view: ClosedView) -> Iterator[Block]:
    method = view.method
    look = view.latest_look
    graph = (look.graph if look else None) or method.graph
    assert graph is not None
    rows = []
    for each in view.projected:
        if each.hypothesis is None or not graph.alphas[each.hypothesis]:
            continue
        z = each.efficacy_z
        rows.append(
            [
                method.title_of(each.hypothesis),
                str(each.number),
                counted(each.target, method.hypothesis(each.hypothesis).unit),
                "none" if z is None else nominal_p(NormalDist().cdf(-z)),
                z_value(z),
                alpha_level(graph.alphas[each.hypothesis]),
            ]
        )
    if not rows:
        return
    numbers = ("Analysis", "If taken at", "Boundary for p", "Boundary for z", "Alpha held")
    note = (
        "These are for the alpha that each hypothesis holds now. They will change with the counts "
        "that the analyses have, and become easier to cross if more alpha is passed on."
    )
    results = look.hypotheses if look else ()
    if waiting := [each for each in results if each.status == "waiting"]:
        note += f" There is no boundary yet for {titles(waiting, method)}, for want of alpha."
    yield Text("heading", "Efficacy boundaries ahead")
    yield without_repeats(Table(["Hypothesis", *map(numeric, numbers)], rows))
    yield Text("note", note)
