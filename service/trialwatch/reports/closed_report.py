"""The closed report. Between looks it shows the last look, and no new test."""

from collections.abc import Iterator

from trialwatch.reports import closed_charts
from trialwatch.reports.document import Block, Chart, Document, Table, Text
from trialwatch.reports.open_report import progress
from trialwatch.views import phrases, verdicts
from trialwatch.views.background import Background
from trialwatch.views.closed import ClosedLook, ClosedView
from trialwatch.views.phrases import long_date


def closed_document(view: ClosedView, background: Background) -> Document:
    blocks: list[Block] = [Text("answer", " ".join(verdicts.headlines(view)))]
    blocks += [Text("caution", text) for text in (*verdicts.cautions(view), *background.attention)]
    blocks += _efficacy(view)
    for look in view.done[-1:]:
        blocks += _by_arm(look)
    blocks += _conditional_power(view)
    if record := verdicts.governance(view):
        blocks.append(Text("heading", "Declarations and decisions"))
        blocks += [Text("paragraph", text) for text in record]
    blocks += [Text("heading", "Progress"), Text("paragraph", phrases.headline(view, view.looks))]
    return Document.of(view, [*blocks, *progress(view, background)], closed=True)


def _efficacy(view: ClosedView) -> Iterator[Block]:
    yield Text("heading", "Efficacy")
    for look in view.done[-1:]:
        for comparison in look.comparisons:
            yield Text("paragraph", verdicts.estimate(comparison, view.method))
    if view.done or view.projected:
        svg = closed_charts.boundaries(tuple(view.done), view.projected)
        yield Chart(svg, "The test statistic at each look, against its bounds")
    if view.done:
        yield Table(verdicts.results(view))
    hollow = " Hollow marks are the bounds of looks to come, if taken at their targets."
    yield Text(
        "note",
        f"z is from the {view.method.test}. {view.method.design}{hollow * bool(view.projected)} "
        "Nothing is tested between looks.",
    )


def _by_arm(look: ClosedLook) -> Iterator[Block]:
    yield Text("heading", f"By arm at look {look.number}, cutoff {long_date(look.cutoff)}")
    yield Table(verdicts.disposition(look))
    if look.curves:
        svg = closed_charts.survival(look.curves)
        yield Chart(svg, "Kaplan-Meier curves by arm, with the numbers at risk")


def _conditional_power(view: ClosedView) -> Iterator[Block]:
    grid = verdicts.conditional_power(view)
    if not grid.rows:
        return
    yield Text("heading", "Conditional power")
    yield Text("paragraph", "The chance of crossing the efficacy bound at a later look.")
    for look in view.done[-1:]:
        for curve in filter(None, (each.power_curve for each in look.comparisons)):
            svg = closed_charts.power(curve, view.method, look.number)
            yield Chart(svg, "Conditional power against the effect assumed from here on")
    yield Table(grid)
    yield Text("note", "Later looks are taken at their targets, and any futility bound is obeyed.")
