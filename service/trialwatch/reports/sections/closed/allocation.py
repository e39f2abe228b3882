"""Allocation: the ratio in force, and each arm's share against its target, period by period."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports.canvas import GRAY, arm_label, arm_style, chart, legend_above, percent_ticks
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.allocation import AllocationInstruction, AllocationPeriod, AllocationReview
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS_LISTED = 20  # the latest
_MOST_PERIODS_RULED = 30  # with more, the lines between them would fill the chart


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    review = view.allocation
    if review is None:
        return
    yield Text("heading", "Allocation")
    yield Text("paragraph", order_sentence(review))
    if review.periods:
        svg = shares(review.periods, view.method.arms)
        yield Chart(svg, "Each arm's target and realized share, by period")
        yield _periods_table(review.periods[-_PERIODS_LISTED:], view.method.arms)
        yield Text("note", "In brackets are the share realized, and the share ordered.")


def status_blocks(view: ClosedView) -> Iterator[Block]:
    review = view.allocation
    if review and review.periods:
        yield Text("heading", order_sentence(review))
        yield _periods_table(review.periods, view.method.arms)


def order_sentence(order: AllocationInstruction) -> str:
    """Return the probabilities that the randomization system is to use, and since when it has."""
    chances = ", ".join(f"{arm} {share:.1%}" for arm, share in order.probabilities.items())
    block = ":".join(str(places) for places in order.block.values())
    name = f"Update {order.update}, for period {order.period}" if order.update else "As planned"
    since = f" It is in effect from {order.effective_on}." if order.effective_on else ""
    return f"{name}: {chances}; as a block, {block}.{since}"


def allocation_warnings(review: AllocationReview | None) -> Iterator[str]:
    """Yield a warning if the updates are not followed, or the latest is not known to be in use."""
    if review is None:
        return
    if not review.followed:
        strays = ", ".join(str(period.number) for period in review.periods if not period.followed)
        where = f"in period {strays}" if strays else "over the periods together"
        yield (
            "The randomization system does not seem to follow the updates: its shares differ from "
            f"them by more than chance {where}."
        )
    begun = {period.number for period in review.periods}
    begun |= {update.period for update in review.updates if update.effective_on}
    if review.period > 1 and review.period not in begun:
        yield (
            f"Allocation update {review.update} is not yet known to be in effect. "
            "An analysis of subjects randomized since then waits for its acknowledgment."
        )


def _periods_table(periods: Sequence[AllocationPeriod], arms: Sequence[str]) -> Table:
    rows = []
    for period in periods:
        cells = [_share_cell(period, index) for index in range(len(period.randomized))]
        rows.append([str(period.number), f"{period.first_on} to {period.last_on}", *cells])
    return Table([numeric("Period"), "Randomized", *(numeric(arm) for arm in arms)], rows)


def _share_cell(period: AllocationPeriod, index: int) -> str:
    """Return an arm's subjects, with its share and its target, such as "12 (40% of 45%)"."""
    count = period.randomized[index]
    share = f"{count / sum(period.randomized):.0%}"
    if period.target:
        share += f" of {period.target[index]:.0%}"
    return f"{count:,} ({share})"


@chart(height=3.2)
def shares(axes: "Axes", periods: tuple[AllocationPeriod, ...], arms: tuple[str, ...]) -> None:
    """Draw each arm's target share as steps, and its realized share as a mark in each period."""
    counts = np.array([period.randomized for period in periods])
    targets = np.array([period.target or [np.nan] * len(arms) for period in periods])
    edges = np.cumsum([0, *counts.sum(axis=1)])
    middles = (edges[:-1] + edges[1:]) / 2
    if len(periods) <= _MOST_PERIODS_RULED:
        for edge in edges[1:-1]:
            axes.axvline(edge, color=GRAY, linewidth=0.5, alpha=0.4)
    for index, arm in enumerate(arms):
        color, dashes, marker = arm_style(index)
        realized = counts[:, index] / np.diff(edges)
        axes.stairs(targets[:, index], edges, baseline=None, color=color, linestyle=dashes, lw=1.3)
        axes.plot(middles, realized, marker, color=color, mfc="white", ms=5)
        # An empty line gives the legend one entry with both the dashes and the marker.
        axes.plot([], [], ls=dashes, marker=marker, color=color, mfc="white", label=arm_label(arm))
    axes.set_xlim(0, edges[-1])
    axes.set_ylim(-0.02, min(axes.get_ylim()[1] * 1.1, 1.02))
    percent_ticks(axes.yaxis, decimals=0)
    axes.set_xlabel("Subjects randomized. Lines are targets, and marks the shares realized")
    axes.set_ylabel("Share of the period's subjects")
    legend_above(axes)
