"""How several hypotheses are tested, as the protocol states it."""

from collections.abc import Iterator

from trialwatch.reports.alpha_graph import graph_blocks
from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.hypotheses import HypothesisMethod
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, with_article


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    method = view.method
    if method.graph is None:
        return
    yield Text("heading", "How the hypotheses are tested")
    yield Text("paragraph", f"{method.design} Nothing is tested between analyses.")
    table = TableBuilder(method.hypotheses)
    table.text("Hypothesis", lambda each: method.title_of(each.name))
    table.text("Test", _test_cell)
    table.numeric("Planned", lambda each: counted(each.planned, each.unit) if each.planned else "-")
    table.text("Boundaries", lambda each: each.bounds)
    yield table.build()
    look = view.latest_look
    if look and look.graph != method.graph:
        yield Text("paragraph", "This was the graph before any hypothesis was rejected.")
        yield from graph_blocks(method, method.graph, {})


def _test_cell(hypothesis: HypothesisMethod) -> str:
    if not hypothesis.has_margin:
        return hypothesis.test
    measure = with_article(hypothesis.measure)
    return f"{hypothesis.test}, against {measure} of {hypothesis.null_estimate:g}"
