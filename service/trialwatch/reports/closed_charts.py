"""The charts of the closed view."""

import numpy as np
from matplotlib.axes import Axes

from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, legend_above
from trialwatch.views.closed import ClosedLook, ClosedView, Crossing, ProjectedLook

_BOUNDS: list[tuple[Crossing, str, str]] = [
    ("efficacy", BLUE, "v"),
    ("futility", VERMILION, "^"),
    ("harm", VERMILION, "^"),
]


@chart(height=3.7)
def boundaries(axes: Axes, view: ClosedView) -> None:
    """z at each look, between the bounds. Hollow marks are the bounds of looks to come."""
    done = view.done
    looks: list[ClosedLook | ProjectedLook] = [*done, *view.projected]
    counts = [look.events for look in done] + [look.target for look in view.projected]
    axes.axhline(0, color=GRAY, linewidth=0.7)
    for name, color, marker in _BOUNDS:
        bounds = np.array([look.bound(name) for look in looks], dtype=float)
        if not np.isnan(bounds).all():
            label = f"{name.capitalize()} bound"
            axes.plot(counts, bounds, f"{marker}--", color=color, mfc="white", lw=1)
            axes.plot(counts[: len(done)], bounds[: len(done)], marker, color=color, label=label)
    for comparisons in zip(*(look.comparisons for look in done), strict=True):
        z = np.array([each.z for each in comparisons], dtype=float)
        axes.plot(counts[: len(done)], z, "o-", color=INK, label=f"z, {comparisons[0].arm}")
        for count, each in zip(counts, comparisons, strict=False):
            if each.z is not None:
                label = f"{each.z:.2f}" + (" crossed" if each.crossed else "")
                away = (0, 8 if each.crossed == "efficacy" else -15)
                axes.annotate(
                    label, (count, each.z), xytext=away, textcoords="offset points", ha="center"
                )
    names = [f"{count:,}\nlook {look.number}" for count, look in zip(counts, looks, strict=True)]
    axes.set_xticks(counts, names if len(looks) <= 8 else [f"{count:,}" for count in counts])
    axes.margins(x=0.12, y=0.15)
    axes.set_xlabel("Events")
    axes.set_ylabel("z (above 0 favors the experimental arm)")
    legend_above(axes)
