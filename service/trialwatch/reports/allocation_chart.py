"""Each arm's share of the subjects, against its target, period by period."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from trialwatch.reports.canvas import GRAY, chart, legend_above, shortened
from trialwatch.reports.closed_charts import style_of
from trialwatch.views.allocation import AllocationPeriod


@chart(height=3.2)
def shares(axes: Axes, periods: tuple[AllocationPeriod, ...], arms: tuple[str, ...]) -> None:
    counts = np.array([each.randomized for each in periods])
    targets = np.array([each.target or [np.nan] * len(arms) for each in periods])
    edges = np.cumsum([0, *counts.sum(axis=1)])
    for edge in edges[1:-1] if len(periods) <= 30 else ():
        axes.axvline(edge, color=GRAY, linewidth=0.5, alpha=0.4)
    for k, arm in enumerate(arms):
        color, dashes, marker = style_of(k)
        axes.stairs(targets[:, k], edges, baseline=None, color=color, linestyle=dashes, lw=1.3)
        middles = (edges[:-1] + edges[1:]) / 2
        axes.plot(middles, counts[:, k] / np.diff(edges), marker, color=color, mfc="white", ms=5)
        axes.plot(
            [], [], ls=dashes, marker=marker, color=color, mfc="white", label=f" {shortened(arm)}"
        )
    axes.set_xlim(0, edges[-1])
    axes.set_ylim(-0.02, min(axes.get_ylim()[1] * 1.1, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("Subjects randomized. Lines are targets, and marks the shares realized")
    axes.set_ylabel("Share of the period's subjects")
    legend_above(axes)
