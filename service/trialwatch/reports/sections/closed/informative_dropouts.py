"""If dropouts were informative: sensitivity analyses of the latest look, and its tipping point."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports.canvas import BLUE, INK, chart, legend_above, no_minor_ticks, shortened
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import DropoutSensitivity, TippingAnalysis
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import Comparison
from trialwatch.wording import z_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRATEGIES = {
    "expected-time": "An event at its expected time, in both arms",
    "event-at-withdrawal": "An event on leaving, in both arms",
    "worst-case": "The worst case",
}


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    look = view.latest_look
    if look is None or not look.by_arm:
        return
    for comparison in look.comparisons:
        yield from sensitivity_blocks(
            comparison,
            view.method.control,
            look.efficacy_z,
            heading="If dropouts were informative",
            has_crossed=comparison.crossed == "efficacy",
        )


def sensitivity_blocks(
    comparison: Comparison, control: str, bound: float | None, *, heading: str, has_crossed: bool
) -> Iterator[Block]:
    """Yield a comparison's sensitivity analyses, if it has any, against its efficacy bound."""
    sensitivity = comparison.detail.sensitivity if comparison.detail else None
    if sensitivity is None:
        return
    sentences = _suspects_sentence(sensitivity, comparison, control)
    if sensitivity.tipping and has_crossed:
        sentences += f" {_tipping_sentence(sensitivity.tipping)}"
    yield Text("heading", heading)
    yield Text("paragraph", sentences)
    if sensitivity.imputations:
        yield _imputations_table(sensitivity, comparison)
    if sensitivity.tipping:
        yield Chart(tipping(sensitivity.tipping, bound), "The tipping point")
        yield Text(
            "note",
            "These are stress tests, not inference. In the worst case, suspect dropouts fare "
            "as badly as they could in the experimental arm, and as well in the control arm. "
            "The chart is from unstratified Cox models, with 200 imputations.",
        )


def _suspects_sentence(
    sensitivity: DropoutSensitivity, comparison: Comparison, control: str
) -> str:
    """Return how many left for a suspect reason."""
    if not any(sensitivity.suspects):
        return "No dropout has one of the reasons that the protocol calls suspect."
    from_control, from_arm = sensitivity.suspects
    return (
        f"Dropouts for a suspect reason: {from_arm:,} from {comparison.arm}, and "
        f"{from_control:,} from {control}."
    )


def _tipping_sentence(analysis: TippingAnalysis) -> str:
    arm = analysis.arm
    delta = analysis.tipping_delta
    if delta is None:
        largest = analysis.deltas[-1]
        return f"The crossing would stand if those from {arm} had {largest:g} times its hazard."
    if delta == 1:
        return "The crossing is so narrow that imputing them at their arm's hazard undoes it."
    return f"The crossing would be undone if those from {arm} had {delta:g} times its hazard."


def _imputations_table(sensitivity: DropoutSensitivity, comparison: Comparison) -> Table:
    rows = [["As observed", z_value(comparison.z), effect_text(comparison)]]
    for imputed in sensitivity.imputations:
        rows.append([_STRATEGIES[imputed.strategy], z_value(imputed.z), effect_text(imputed)])
    return Table(["If suspect dropouts had", numeric("z"), "Hazard ratio (95% CI)"], rows)


@chart(height=2.4)
def tipping(axes: "Axes", analysis: TippingAnalysis, bound: float | None) -> None:
    """Draw z against the hazard imputed after a suspect dropout, with the efficacy bound."""
    z = np.array(analysis.z, dtype=float)
    axes.plot(analysis.deltas, z, "o-", color=INK, label="z, imputed")
    if bound is not None:
        axes.axhline(bound, color=BLUE, linestyle="--", linewidth=1, label="Efficacy bound")
    axes.set_xscale("log")
    axes.set_xticks(analysis.deltas, [f"{delta:g}" for delta in analysis.deltas])
    no_minor_ticks(axes.xaxis)
    arm = shortened(analysis.arm)
    axes.set_xlabel(f"Hazard after a suspect dropout from {arm}, times that arm's own")
    axes.set_ylabel("z")
    legend_above(axes)
