"""Each arm's curve over time: Kaplan-Meier, cumulative incidence, or the mean count of events."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trialwatch.reports import canvas
from trialwatch.reports.canvas import INK, chart, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.views.estimates import SurvivalCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curves_chart(
    curves: tuple[SurvivalCurve, ...], title: str, arms: tuple[str, ...]
) -> Iterator[Block]:
    """Yield the chart of the curves, if there are any. `title` tells it from others."""
    if not curves:
        return
    lead = f"{title}: " if title else ""
    if not curves[0].competing_incidence:
        what = "Mean cumulative events" if curves[0].mean_events else "Kaplan-Meier curves"
        description = f"{what} by arm, with the numbers at risk"
        yield Chart(survival(curves, arms), lead + description)
        return
    description = "Cumulative incidence of the event by arm, with the numbers at risk"
    yield Chart(survival(curves, arms), lead + description)
    if any(curve.competing_incidence[-1] for curve in curves):
        description = "Cumulative incidence of competing events by arm"
        yield Chart(competing_incidence(curves, arms), lead + description)
        yield Text(
            "note",
            "A subject with a competing event can no longer have the event, so an arm can have "
            "fewer events by having more competing ones. Read the two charts together.",
        )


@chart(height=3.7, per_row=0.2)
def survival(axes: "Axes", curves: tuple[SurvivalCurve, ...], arms: tuple[str, ...]) -> None:
    """Draw Kaplan-Meier curves, cumulative incidences or mean counts, over the numbers at risk."""
    as_incidence = bool(curves[0].competing_incidence)

    def write_name(text: str, row: int, color: str, weight: str = "normal") -> None:
        axes.annotate(
            text,
            (-0.03, 0),
            xycoords="axes fraction",
            xytext=_at_risk_offset(row),
            textcoords="offset points",
            annotation_clip=False,
            ha="right",
            color=color,
            weight=weight,
        )

    def write_count(count: int, day: int, row: int, color: str) -> None:
        axes.annotate(
            f"{count:,}",
            (day, 0),
            xycoords=axes.get_xaxis_transform(),
            xytext=_at_risk_offset(row),
            textcoords="offset points",
            annotation_clip=False,
            ha="center",
            color=color,
        )

    write_name("At risk", 0, INK, weight="bold")
    for row, curve in enumerate(curves, start=1):
        color, dashes, _ = canvas.arm_style(arms.index(curve.arm))
        label = canvas.arm_label(curve.arm)
        shares = [1 - each for each in curve.event_free] if as_incidence else curve.event_free
        heights = curve.mean_events or shares
        axes.step(curve.days, heights, dashes, where="post", color=color, label=label)
        write_name(canvas.shortened(curve.arm), row, color)
        for day, count in zip(curve.marks, curve.at_risk, strict=True):
            write_count(count, day, row, color)
    if curves[0].mean_events:
        _label_curve_axes(axes, curves, "Mean events a subject", None)
    elif as_incidence:
        _label_curve_axes(axes, curves, "Cumulative incidence of the event", None)
    else:
        _label_curve_axes(axes, curves, "Event-free", 1.03)


@chart(height=2.6)
def competing_incidence(
    axes: "Axes", curves: tuple[SurvivalCurve, ...], arms: tuple[str, ...]
) -> None:
    """Draw each arm's cumulative incidence of competing events."""
    for curve in curves:
        color, dashes, _ = canvas.arm_style(arms.index(curve.arm))
        label = canvas.arm_label(curve.arm)
        shares = curve.competing_incidence
        axes.step(curve.days, shares, dashes, where="post", color=color, label=label)
    _label_curve_axes(axes, curves, "Cumulative incidence\nof competing events", None)


def _label_curve_axes(
    axes: "Axes", curves: tuple[SurvivalCurve, ...], label: str, top: float | None
) -> None:
    axes.set_xticks(curves[0].marks)
    axes.set_ylim(0, top)
    axes.margins(x=0.02)
    if not curves[0].mean_events:
        canvas.percent_ticks(axes.yaxis)
    axes.set_xlabel("Days on study")
    axes.set_ylabel(label)
    legend_above(axes)


def _at_risk_offset(row: int) -> tuple[int, int]:
    """Return how far below the axis a row of the numbers at risk lies, in points."""
    return 0, -46 - 14 * row
