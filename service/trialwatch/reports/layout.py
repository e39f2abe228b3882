"""Fitting a chart into its figure, and writing it as SVG.

Matplotlib builds five artists for each tick, and places and measures them anew on every pass. That
is half the cost of a chart, and charts are most of a night's work. So here it is done once.
"""

import functools
import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

POINTS = 72  # to the inch

_PAD, _USUAL_MARGINS = 3, (45, 30, 5, 22)  # in points: left, bottom, right, top
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])
_RULER = RendererSVG(0, 0, io.StringIO())  # type: ignore[no-untyped-call]
_measure = functools.lru_cache(4096)(_RULER.get_text_width_height_descent)


class _Renderer(RendererSVG):
    """One that remembers the sizes of texts from chart to chart."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _measure(s, prop.copy(), ismath)


def saved(figure: Figure, format_: str) -> bytes:
    if format_ != "svg" or figure.get_layout_engine():
        blank = _NO_METADATA if format_ == "svg" else {}
        figure.savefig(image := io.BytesIO(), format=format_, dpi=160, metadata=blank)
        return image.getvalue()
    (width, height), text = figure.bbox.size, io.StringIO()
    renderer = _Renderer(width, height, text, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    return text.getvalue().encode()


def fit(figure: Figure) -> None:
    """Leave just the margins that the labels need. The figure has a dot to the point."""
    if len(figure.axes) > 1 or figure.legends or figure.texts:
        figure.set_layout_engine("constrained")
        return
    (axes,), (width, height) = figure.axes, figure.bbox.size

    def leave(left: float, bottom: float, right: float, top: float) -> None:
        place = (left / width, bottom / height, 1 - right / width, 1 - top / height)
        axes.set_position(Bbox.from_extents(*place))

    leave(*_USUAL_MARGINS)
    others = [*axes.texts, *filter(None, [axes.get_legend()])]
    boxes = [axes.bbox, *(each.get_tightbbox(_RULER) for each in others)]
    boxes += _settle(axes, axes.xaxis, 0) + _settle(axes, axes.yaxis, 1)
    outer = Bbox.union([box for box in boxes if box and np.isfinite(box.extents).all()])
    margins = abs(np.subtract(outer.extents, axes.bbox.extents)) + _PAD
    if (margins > (width / 3, height / 2, 30, height / 4)).any():
        axes.set_in_layout(True)  # placing it took it out
        figure.set_layout_engine("constrained")  # labels so large that one measure will not do
    else:
        leave(*margins)


def _settle(axes: Axes, axis: Axis, along: int) -> list[Bbox]:
    """Put plain marks and texts in the place of the axis. Returns the room that they take."""
    (low, high), model = sorted(axis.get_view_interval()), axis.majorTicks[0]
    formatter, slack = axis.get_major_formatter(), 1e-10 * (high - low)
    places = list(axis.get_majorticklocs())
    shown = [
        ((0, place) if along else (place, 0), words)
        for place, words in zip(places, formatter.format_ticks(places), strict=True)
        if low - slack <= place <= high + slack
    ]
    marks = Line2D([x for (x, _), _ in shown], [y for (_, y), _ in shown])
    marks.update_from(model.tick1line)
    marks.set(clip_on=False, in_layout=False)
    axes.add_artist(marks)

    def write(like: Text, place: tuple[float, float], words: str, **style: Any) -> Bbox:
        text = Text(*place, words)
        text.update_from(like)
        text.set(clip_on=False, rotation_mode=like.get_rotation_mode(), **style)
        axes.add_artist(text)
        return text.get_window_extent(_RULER)

    boxes = [write(model.label1, place, words) for place, words in shown if words]
    across = 1 - along
    reach = Bbox.union([axes.bbox, *boxes]).min[across] - axes.bbox.min[across] - axis.labelpad
    shift = {"xy"[across]: reach}
    beyond = offset_copy(axes.transAxes, axes.get_figure(root=True), **shift, units="points")
    if words := axis.get_label_text():
        boxes.append(write(axis.label, (0, 0.5) if along else (0.5, 0), words, transform=beyond))
    if words := formatter.get_offset():
        corner, transform = ((0, 1), axes.transAxes) if along else ((1, 0), beyond)
        boxes.append(write(axis.offsetText, corner, words, transform=transform))
    axis.set_visible(False)
    return boxes
