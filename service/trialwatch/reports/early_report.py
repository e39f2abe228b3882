"""The results of an early-phase trial, for a closed report or an open-label trial's open one."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, legend_above, shortened
from trialwatch.reports.document import Block, Chart, Table, Text
from trialwatch.views import early_results
from trialwatch.views.early_phase import ArmRate, LatestResult
from trialwatch.views.looks import AnyLook


def results(looks: Sequence[AnyLook], standing: LatestResult | None) -> Iterator[Block]:
    if (stage := early_results.latest(looks, standing)) is None:
        return
    yield Text("heading", "Results")
    if (stages := early_results.stages(looks)).rows:
        yield Table(stages)
    if stage.subjects:
        draw = _by_arm if len(stage.rates) > 1 else _of_one_arm
        yield Chart(draw(stage.rates, stage.marks, stage.counted), f"The rate of {stage.counted}")
    yield Table(early_results.rates(stage))
    if stage.figures:
        yield Table(early_results.figures(stage))


Marks = tuple[tuple[str, float], ...]
_STYLES = ((VERMILION, "--"), (GRAY, "-."))


@chart(height=3.0)
def _by_arm(axes: Axes, rates: tuple[ArmRate, ...], marks: Marks, counted: str) -> None:
    tried = [(place, rate) for place, rate in enumerate(rates) if rate.interval]
    places = [place for place, _ in tried]
    axes.vlines(places, *np.array([rate.interval for _, rate in tried]).T, color=INK, linewidth=1.2)
    seen = [rate.responses / rate.subjects for _, rate in tried]
    axes.plot(places, seen, "s", color=INK, label="Seen, with its 95% interval", clip_on=False)
    if rates[0].modeled is not None:
        modeled = np.array([rate.modeled for rate in rates])
        axes.plot(modeled, "o-", color=BLUE, mfc="white", linewidth=1.1, label="Model")
    for (name, level), (color, dashes) in zip(marks, _STYLES, strict=False):
        axes.axhline(level, color=color, linestyle=dashes, linewidth=1, label=name)
    width = max(90 // len(rates), 6)
    names = [f"{shortened(r.arm, width)}\n{r.responses} of {r.subjects}" for r in rates]
    axes.set_xticks(range(len(rates)), names)
    axes.set(xlim=(-0.5, len(rates) - 0.5), ylim=(0, 1), ylabel=f"Rate of {counted}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_above(axes)


@chart(height=1.4)
def _of_one_arm(axes: Axes, rates: tuple[ArmRate, ...], marks: Marks, counted: str) -> None:
    (rate,) = rates
    axes.plot(rate.interval or (), [0, 0], color=INK, linewidth=1.2)
    seen = rate.responses / rate.subjects
    axes.plot(seen, 0, "s", color=INK, label="Seen, with its 95% interval", clip_on=False)
    for (name, level), (color, dashes) in zip(marks, _STYLES, strict=False):
        axes.axvline(level, color=color, linestyle=dashes, linewidth=1, label=name)
    axes.set_yticks([0], [f"{rate.responses} of {rate.subjects}"])
    axes.set(xlim=(0, 1), xlabel=f"Rate of {counted}")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend_above(axes)
