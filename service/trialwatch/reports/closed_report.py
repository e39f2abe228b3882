"""The closed report. Between looks it shows the last look, and no new test."""

from collections.abc import Iterator
from dataclasses import replace

from trialwatch.reports import (
    allocation_chart,
    closed_charts,
    early_report,
    effect_charts,
    safety_section,
)
from trialwatch.reports.document import Block, Chart, Document, Table, Text
from trialwatch.reports.open_report import progress
from trialwatch.views import adaptations, appraisal, check_text, phrases, verdicts
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod, ClosedLook
from trialwatch.wording import long_date

_STRATA_DRAWN = 24  # the largest
_PERIODS_LISTED = 20  # the latest


def closed_document(view: ClosedView, background: ReportContext) -> Document:
    blocks: list[Block] = [Text("answer", " ".join(verdicts.headlines(view)))]
    blocks.append(Text("answer", adaptations.pending_advice(view)))
    cautions = (*appraisal.warnings(view), *verdicts.cautions(view), *background.attention)
    blocks += [Text("caution", text) for text in cautions]
    blocks += _by_rule(view) if view.method.by_rule else _efficacy(view)
    blocks += _inference(view)
    blocks += _checks(view)
    blocks += _redos(view)
    for look in view.done[-1:]:
        if look.by_arm:
            blocks += _by_arm(look, view.method)
            blocks += _withdrawals(look, view.method)
    blocks += _conditional_power(view)
    blocks += _allocation(view)
    blocks += safety_section.by_arm(view)
    pending = adaptations.pending_advice(view)
    advice = [adaptations.advice(k, pending=False) for k in view.done if k.advice and not pending]
    if record := [*advice, *verdicts.governance(view)]:
        blocks.append(Text("heading", "Declarations and decisions"))
        blocks += [Text("paragraph", text) for text in record]
    blocks += [Text("heading", "Progress"), Text("paragraph", phrases.headline(view, view.looks))]
    return Document.of(view, [*blocks, *progress(view, background)], closed=True)


def _by_rule(view: ClosedView) -> Iterator[Block]:
    yield from early_report.results(view.looks, view.standing)
    yield Text("note", view.method.design)


def _efficacy(view: ClosedView) -> Iterator[Block]:
    yield Text("heading", "Efficacy")
    for look in view.done[-1:]:
        for comparison in () if look.taken_elsewhere else look.comparisons:
            yield Text("paragraph", verdicts.estimate(comparison, view.method))
    if view.done or view.projected:
        svg = closed_charts.boundaries(tuple(view.done), view.projected, view.unit)
        yield Chart(svg, "The test statistic at each look, against its bounds")
    if view.done:
        yield Table(verdicts.results(view))
    hollow = " Hollow marks are the bounds of looks to come, if taken at their targets."
    yield Text(
        "note",
        f"z is from the {view.method.test}. {view.method.design}{hollow * bool(view.projected)} "
        "Nothing is tested between looks."
        + " The estimate of the arm that looks best is biased in its favor."
        * (len(view.method.arms) > 2),
    )


def _inference(view: ClosedView) -> Iterator[Block]:
    if (repeated := appraisal.repeated(view)).rows:
        yield Table(repeated)
        yield Text(
            "note",
            "Repeated intervals and p-values hold at every look, whatever is decided. Beside them "
            f"is the {view.method.measure} at which the test would have reached each bound.",
        )
    for stopped in (c.stopped for look in view.done for c in look.comparisons if c.stopped):
        yield Text("heading", f"Inference on ending at look {stopped.look}")
        yield Table(appraisal.ending(stopped, view.method))
        yield Text(
            "note",
            "The adjusted figures are from the stage-wise ordering, and that estimate is median "
            "unbiased. They come from inverting the test, and are anchored at the first "
            "crossing for efficacy."
            if stopped.adjusted.interval
            else "The adjusted p-value allows for the looks and the adaptation. The estimate "
            "does not, and is likely to be a little too favorable.",
        )


def _checks(view: ClosedView) -> Iterator[Block]:
    for found in view.restatements:
        yield Text("note", check_text.restated(found))
    if view.second_opinions:
        yield Text("heading", "A second opinion")
    for opinion in view.second_opinions:
        yield Text("paragraph", check_text.second_opinion(opinion))


def _redos(view: ClosedView) -> Iterator[Block]:
    if view.redos:
        yield Text("heading", "Original analyses that were replaced")
    for redo in view.redos:
        yield Text("paragraph", check_text.redone(redo))
        yield Table(check_text.originals(redo))


def _by_arm(look: ClosedLook, method: AnalysisMethod) -> Iterator[Block]:
    yield Text("heading", f"By arm at look {look.number}, cutoff {long_date(look.cutoff)}")
    if look.curves:
        svg = closed_charts.survival(look.curves)
        yield Chart(svg, "Kaplan-Meier curves by arm, with the numbers at risk")
    for each in look.comparisons:
        if each.detail:
            arms = (method.control, each.arm)
            yield Text("paragraph", " ".join(appraisal.survival(each.detail, arms)))
    yield Table(verdicts.disposition(look, method.measure))
    if (pooled := adaptations.unstratified(look, method.measure)).rows:
        yield Table(pooled)
        yield Text(
            "note",
            "Only the figures within periods are free of drift in prognosis. The other figures by "
            "arm pool the periods, so they describe the arms and do not compare them.",
        )
    for each in look.comparisons:
        if each.strata:
            largest = sorted(each.strata, key=lambda stratum: -stratum.subjects)[:_STRATA_DRAWN]
            rows = [(f"{s.stratum} ({s.subjects:,})", s) for s in each.strata if s in largest]
            svg = effect_charts.forest(
                (*rows, (f"All, {each.arm}" if look.comparisons[1:] else "All", each)), method
            )
            yield Chart(svg, "The effect in each stratum")
            yield Text("note", "Strata differ by chance too. Their sizes are in brackets.")


def _withdrawals(look: ClosedLook, method: AnalysisMethod) -> Iterator[Block]:
    for each in look.comparisons:
        if not (found := each.detail and each.detail.sensitivity):
            continue
        yield Text("heading", "If dropouts were informative")
        yield Text("paragraph", appraisal.withdrawals(found, each, method.control))
        if found.imputations:
            yield Table(appraisal.imputations(found, each))
        if found.tipping:
            yield Chart(effect_charts.tipping(found.tipping, look.efficacy_z), "The tipping point")
            yield Text(
                "note",
                "These are stress tests, not inference. In the worst case, suspect dropouts fare "
                "as badly as they could in the experimental arm, and as well in the control arm. "
                "The chart is from unstratified Cox models, with 200 imputations.",
            )


def _allocation(view: ClosedView) -> Iterator[Block]:
    if (found := view.allocation) is None:
        return
    yield Text("heading", "Allocation")
    yield Text("paragraph", adaptations.order(found))
    if found.periods:
        svg = allocation_chart.shares(found.periods, view.method.arms)
        yield Chart(svg, "Each arm's target and realized share, by period")
        grid = adaptations.periods(found, view.method.arms)
        yield Table(replace(grid, rows=grid.rows[-_PERIODS_LISTED:]))
        yield Text("note", "In brackets are the share realized, and the share ordered.")


def _conditional_power(view: ClosedView) -> Iterator[Block]:
    grid = verdicts.conditional_power(view)
    if not grid.rows:
        return
    yield Text("heading", "Conditional power")
    yield Text("paragraph", "The chance of crossing the efficacy bound at a later look.")
    for look in view.done[-1:]:
        curves = tuple((c.arm, c.power_curve) for c in look.comparisons if c.power_curve)
        if curves:
            svg = closed_charts.power(curves, view.method, look.number)
            yield Chart(svg, "Conditional power against the effect assumed from here on")
    yield Table(grid)
    yield Text(
        "note",
        "Later looks are taken at their targets, and a futility boundary is obeyed. Predictive "
        "power is the average over what the effect could be, given these data alone."
        + " No allowance is made for other arms in later stages."
        * view.method.arms_compete,
    )
