"""The charts of the closed view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    chart,
    legend_above,
    shortened,
)
from trialwatch.reports.effect_charts import effect_axis
from trialwatch.views.closed import Crossing
from trialwatch.views.conditional_power import PowerCurve
from trialwatch.views.estimates import SurvivalCurve
from trialwatch.views.results import AnalysisMethod, ClosedLook, Comparison, ProjectedLook

_BOUNDS: list[tuple[Crossing, str, str]] = [
    ("efficacy", BLUE, "v"),
    ("futility", VERMILION, "^"),
    ("harm", PURPLE, "s"),
]

_COLORS = (INK, BLUE, VERMILION, GREEN, PURPLE, ORANGE)


def style_of(arm: int) -> tuple[str, str, str]:
    """An arm's color, dashes and marker."""
    return _COLORS[arm % len(_COLORS)], ("--", "-", "-.", ":")[arm % 4], "osD^vP<>X"[arm % 9]


def draw_bounds(
    axes: Axes,
    looks: Sequence[ClosedLook | ProjectedLook],
    counts: Sequence[int],
    filled: int,
    unit: str,
) -> None:
    """The marks of the first looks are `filled`."""
    axes.axhline(0, color=GRAY, linewidth=0.7)
    for name, color, marker in _BOUNDS:
        bounds = np.array([look.bound(name) for look in looks], dtype=float)
        if not np.isnan(bounds).all():
            label = f"{name.capitalize()} bound"
            axes.plot(counts, bounds, f"{marker}--", color=color, mfc="white", lw=1)
            axes.plot(counts[:filled], bounds[:filled], marker, color=color, label=label)
    names = [f"{count:,}\nlook {look.number}" for count, look in zip(counts, looks, strict=True)]
    axes.set_xticks(counts, names if len(looks) <= 8 else [f"{count:,}" for count in counts])
    axes.margins(x=0.12, y=0.15)
    axes.set_xlabel(f"{unit.capitalize()}s")
    axes.set_ylabel("z (higher is better)")


@chart(height=3.4)
def boundaries(
    axes: Axes, done: tuple[ClosedLook, ...], projected: tuple[ProjectedLook, ...], unit: str
) -> None:
    """z at each look, between the bounds. Hollow marks are the bounds of looks to come."""
    looks: list[ClosedLook | ProjectedLook] = [*done, *projected]
    counts = [look.events for look in done] + [look.target for look in projected]
    draw_bounds(axes, looks, counts, len(done), unit)
    for k, comparisons in enumerate(zip(*(look.comparisons for look in done), strict=True)):
        z = np.array([_drawn_z(each) for each in comparisons], dtype=float)
        alone, (_, dashes, marker) = len(done[0].comparisons) == 1, style_of(k + 1)
        adjusted = "adjusted " * (comparisons[0].adjusted_z is not None)
        label = f"{adjusted}z, {shortened(comparisons[0].arm)}"
        axes.plot(
            counts[: len(done)],
            z,
            ls=dashes,
            marker="o" if alone else marker,
            color=INK,
            label=label,
        )
        for count, value, each in zip(counts, z, comparisons, strict=False):
            if alone and each.z is not None:
                apart = each.no_margin_z is not None and each.crossings == ("harm",)
                label = f"{value:.2f}" + (" crossed" if each.crossed and not apart else "")
                away = (0, 8 if each.crossed == "efficacy" else -15)
                axes.annotate(
                    label, (count, value), xytext=away, textcoords="offset points", ha="center"
                )
        for_harm = np.array([each.no_margin_z for each in comparisons], dtype=float)
        if not np.isnan(for_harm).all():
            label = f"z for harm, {shortened(comparisons[0].arm)}"
            axes.plot(
                counts[: len(done)], for_harm, ls=dashes, marker="x", color=PURPLE, label=label
            )
    legend_above(axes)


def _drawn_z(comparison: Comparison) -> float | None:
    """The statistic on an arm's line. A test of harm against no difference has its own."""
    if comparison.crossed == "harm" and comparison.no_margin_z is not None:
        return comparison.z
    return comparison.held_against(comparison.crossed)


@chart(height=3.7, per_row=0.2)
def survival(axes: Axes, curves: tuple[SurvivalCurve, ...]) -> None:
    """Kaplan-Meier curves, over a table of the numbers at risk."""

    def write(text: str, x: float, row: int, coordinates: object, **style: Any) -> None:
        place = {
            "xycoords": coordinates,
            "xytext": (0, -46 - 14 * row),
            "textcoords": "offset points",
        }
        axes.annotate(text, (x, 0), annotation_clip=False, **place, **style)  # type: ignore[arg-type]

    write("At risk", -0.03, 0, "axes fraction", ha="right", weight="bold")
    for row, curve in enumerate(curves, 1):
        name, (color, dashes, _) = shortened(curve.arm), style_of(row - 1)
        # A legend leaves out a label that starts with an underscore, hence the space.
        axes.step(curve.days, curve.event_free, dashes, where="post", color=color, label=f" {name}")
        write(name, -0.03, row, "axes fraction", ha="right", color=color)
        for day, count in zip(curve.marks, curve.at_risk, strict=True):
            write(f"{count:,}", day, row, axes.get_xaxis_transform(), ha="center", color=color)
    axes.set_xticks(curves[0].marks)
    axes.set_ylim(0, 1.03)
    axes.margins(x=0.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Days on study")
    axes.set_ylabel("Event-free")
    legend_above(axes)


@chart(height=2.9)
def power(
    axes: Axes, curves: tuple[tuple[str, PowerCurve], ...], method: AnalysisMethod, look: int
) -> None:
    anchors = [("Planned", method.design_estimate, VERMILION, "-.")]
    for arm, curve in curves:
        if len(method.arms) == 2:
            axes.plot(curve.estimates, curve.powers, color=INK)
            anchors.insert(0, ("Estimate", curve.trend, BLUE, "--"))
        else:
            color, dashes, _ = style_of(method.arms.index(arm))
            label = f" {shortened(arm)} (estimate {curve.trend:.3g})"
            axes.plot(curve.estimates, curve.powers, dashes, color=color, label=label)
            anchors = [("Planned", method.design_estimate, INK, "--")]
    null = "No effect" if method.null_estimate == method.no_difference else "Margin"
    for name, estimate, color, dashes in [*anchors, (null, method.null_estimate, GRAY, ":")]:
        if estimate is not None:
            label = f"{name} ({estimate:.3g})"
            axes.axvline(estimate, color=color, linestyle=dashes, linewidth=1, label=label)
    effect_axis(axes, method)
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"{method.measure.capitalize()} assumed after look {look}")
    axes.set_ylabel("Conditional power")
    legend_above(axes)
