"""An ordinal endpoint's distribution by arm, as stacked bars and as a table."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from trialwatch.reports import canvas
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.results import ArmCounts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_LABELED_SHARE = 0.055
_MOST_IN_LEGEND = 12


def distribution_blocks(arms: Sequence[ArmCounts], title: str = "") -> Iterator[Block]:
    """Yield the distribution, if the endpoint has levels. `title` tells the chart from others."""
    scale = next((arm.by_level for arm in arms if arm.by_level), None)
    if scale is None:
        return
    levels = scale.levels
    counts = tuple(arm.by_level.subjects for arm in arms if arm.by_level)
    names = tuple(arm.arm for arm in arms)
    lead = f"{title}: " if title else ""
    if any(map(any, counts)):
        svg = stacked_levels(names, counts, levels, scale.higher_is_better)
        yield Chart(svg, f"{lead}The share of each arm's subjects at each level")
    rows = [
        [level, *(_cell(of_arm[place], sum(of_arm)) for of_arm in counts)]
        for place, level in enumerate(levels)
    ]
    yield Table(["Level", *map(numeric, names)], rows)
    best, side = (levels[-1], "above") if scale.higher_is_better else (levels[0], "below")
    note = (
        f"The best level is {best}. The common odds ratio is that of a level later in this list, "
        f"so one {side} 1 favors the experimental arm. It is taken to be the same wherever the "
        "list is divided, and is otherwise an average."
    )
    if not all(map(any, zip(*counts, strict=True))):
        note += " A level that no subject has plays no part in the model."
    yield Text("note", note)


def _cell(count: int, total: int) -> str:
    return f"{count:,} ({count / total:.1%})" if total else "-"


@canvas.chart(height=1.5, per_row=0.45)
def stacked_levels(
    axes: "Axes",
    arms: tuple[str, ...],
    counts: tuple[tuple[int, ...], ...],
    levels: tuple[str, ...],
    higher_is_better: bool,
) -> None:
    """Draw a bar for each arm, divided by level, with the worse levels darker."""
    from matplotlib import colormaps

    rows = range(len(arms))
    starts = [0.0] * len(arms)
    last = len(levels) - 1
    for place, level in enumerate(levels):
        badness = (last - place if higher_is_better else place) / last
        color = colormaps["Blues"](0.12 + 0.88 * badness)
        shares = [of_arm[place] / (sum(of_arm) or 1) for of_arm in counts]
        is_named = len(levels) <= _MOST_IN_LEGEND or place in (0, last)
        label = canvas.arm_label(level) if is_named else None
        axes.barh(rows, shares, 0.7, starts, color=color, edgecolor="white", label=label)
        ink = "white" if badness > 0.55 else canvas.INK
        for row, share in enumerate(shares):
            if share >= _LEAST_LABELED_SHARE:
                middle = starts[row] + share / 2
                axes.text(middle, row, f"{share:.0%}", ha="center", va="center", color=ink)
            starts[row] += share
    canvas.label_rows(axes, list(arms))
    axes.set_xlim(0, 1)
    axes.grid(visible=False)
    canvas.percent_ticks(axes.xaxis)
    axes.set_xlabel("Share of the subjects with an outcome; lighter is better")
    canvas.legend_above(axes, columns=8 if max(map(len, levels)) <= 3 else 3)
