"""The closed charts that set effects side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, legend_above, shortened
from trialwatch.views.estimates import EffectEstimate, TippingAnalysis
from trialwatch.views.results import AnalysisMethod
from trialwatch.views.safety import RiskComparison

_RATIOS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100)
_NEAR_ONE = (0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2)


def effect_axis(axes: Axes, method: AnalysisMethod) -> None:
    """Once all is drawn. A ratio gets a logarithmic axis with plain numbers."""
    if method.no_difference == 1:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        ticks = [
            t for t in (_NEAR_ONE if low > 0.45 and high < 2.2 else _RATIOS) if low <= t <= high
        ]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())


@chart(height=1.0, per_row=0.24)
def forest(
    axes: Axes, rows: tuple[tuple[str, EffectEstimate], ...], method: AnalysisMethod
) -> None:
    """The last row is that of all subjects."""
    axes.axvline(method.no_difference, color=GRAY, linewidth=0.8)
    if method.null_estimate != method.no_difference:
        axes.axvline(method.null_estimate, color=VERMILION, linestyle="--", lw=1, label="Margin")
        legend_above(axes)
    for place, (_, effect) in enumerate(rows):
        color, marker = (BLUE, "D") if place + 1 == len(rows) else (INK, "s")
        if effect.estimate is None or effect.interval is None:
            where = axes.get_yaxis_transform()
            axes.text(0.02, place, "not estimable", transform=where, va="center", color=GRAY)
        else:
            axes.plot(np.array(effect.interval, dtype=float), [place] * 2, color=color, lw=1.2)
            axes.plot(effect.estimate, place, marker, color=color, markersize=5)
    _label_rows(axes, [name for name, _ in rows])
    effect_axis(axes, method)
    better = "higher" if method.higher_favors_treatment else "lower"
    axes.set_xlabel(f"{method.measure.capitalize()}, with its 95% interval; {better} is benefit")


@chart(height=1.2, per_row=0.24)
def adverse_events(
    axes: Axes, rows: tuple[RiskComparison, ...], arms: tuple[str, ...], sizes: tuple[int, int]
) -> None:
    """Each arm's risk as a dot, and beside it their difference."""
    grid = axes.figure.add_gridspec(1, 2)
    axes.set_subplotspec(grid[0])
    beside, places = axes.figure.add_subplot(grid[1], sharey=axes), range(len(rows))
    for arm, (marker, color, fill) in enumerate([("o", INK, "white"), ("^", BLUE, BLUE)]):
        risks = [row.subjects[arm] / (row.randomized or sizes)[arm] for row in rows]
        axes.plot(risks, places, marker, color=color, mfc=fill, label=f" {shortened(arms[arm])}")
    beside.axvline(0, color=GRAY, linewidth=0.8)
    beside.hlines(places, *np.array([row.interval for row in rows]).T, color=INK, linewidth=1.2)
    beside.plot([row.difference for row in rows], places, "s", color=INK, markersize=4)
    _label_rows(axes, [row.name for row in rows])
    beside.tick_params(labelleft=False, left=False)
    for each, label in ((axes, "Subjects"), (beside, "Difference, with its 95% interval")):
        each.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        each.grid(axis="y", color="#e6e9ed")
        each.set_xlabel(label)
    legend_above(axes)


@chart(height=2.4)
def tipping(axes: Axes, found: TippingAnalysis, bound: float | None) -> None:
    axes.plot(found.deltas, np.array(found.z, dtype=float), "o-", color=INK, label="z, imputed")
    if bound is not None:
        axes.axhline(bound, color=BLUE, linestyle="--", linewidth=1, label="Efficacy bound")
    axes.set_xscale("log")
    axes.set_xticks(found.deltas, [f"{delta:g}" for delta in found.deltas])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(
        f"Hazard after a suspect dropout from {shortened(found.arm)}, times that arm's own"
    )
    axes.set_ylabel("z")
    legend_above(axes)


def _label_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [shortened(name, 36) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
