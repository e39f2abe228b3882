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

_PAD = 3  # in points
_USUAL_MARGINS = (45, 30, 5, 22)  # in points: left, bottom, right, top
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])
_RULER = RendererSVG(0, 0, io.StringIO())  # type: ignore[no-untyped-call]
_measure = functools.lru_cache(4096)(_RULER.get_text_width_height_descent)


class _Renderer(RendererSVG):
    """An SVG renderer that remembers the sizes of texts from chart to chart."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _measure(s, prop.copy(), ismath)


def saved(figure: Figure, format_: str) -> bytes:
    """Return the figure as a file."""
    if format_ != "svg" or figure.get_layout_engine():
        blank = _NO_METADATA if format_ == "svg" else {}
        image = io.BytesIO()
        figure.savefig(image, format=format_, dpi=160, metadata=blank)
        return image.getvalue()
    width, height = figure.bbox.size
    text = io.StringIO()
    renderer = _Renderer(width, height, text, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    return text.getvalue().encode()


def fit(figure: Figure) -> None:
    """Leave just the margins that the labels need. The figure has a dot to the point."""
    if len(figure.axes) > 1 or figure.legends or figure.texts:
        figure.set_layout_engine("constrained")
        return
    (axes,) = figure.axes
    width, height = figure.bbox.size

    def leave(left: float, bottom: float, right: float, top: float) -> None:
        place = (left / width, bottom / height, 1 - right / width, 1 - top / height)
        axes.set_position(Bbox.from_extents(*place))

    leave(*_USUAL_MARGINS)
    boxes = [axes.bbox, *(text.get_tightbbox(_RULER) for text in axes.texts)]
    legend = axes.get_legend()
    if legend:
        boxes.append(legend.get_tightbbox(_RULER))
    boxes += _flatten_axis(axes, axes.xaxis, 0) + _flatten_axis(axes, axes.yaxis, 1)
    outer = Bbox.union([box for box in boxes if box and np.isfinite(box.extents).all()])
    margins = abs(np.subtract(outer.extents, axes.bbox.extents)) + _PAD
    if (margins > (width / 3, height / 2, 30, height / 4)).any():
        axes.set_in_layout(True)  # placing it took it out
        figure.set_layout_engine("constrained")  # labels so large that one measure will not do
    else:
        leave(*margins)


def _flatten_axis(axes: Axes, axis: Axis, along: int) -> list[Bbox]:
    """Replace an axis by plain marks and texts, and return the room that they take.

    `along` is 0 for the x axis, and 1 for the y axis.
    """
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    model = axis.majorTicks[0]
    formatter = axis.get_major_formatter()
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
    label = axis.get_label_text()
    if label:
        boxes.append(write(axis.label, (0, 0.5) if along else (0.5, 0), label, transform=beyond))
    offset = formatter.get_offset()
    if offset:
        corner, transform = ((0, 1), axes.transAxes) if along else ((1, 0), beyond)
        boxes.append(write(axis.offsetText, corner, offset, transform=transform))
    axis.set_visible(False)
    return boxes
