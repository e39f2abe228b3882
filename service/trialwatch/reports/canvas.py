"""The look that all charts share, and their way into SVG."""

import functools
import io
import threading
import warnings
from collections.abc import Callable, Sized
from typing import Any, Concatenate, Generic, ParamSpec, cast

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

P = ParamSpec("P")

# From the palette of Okabe and Ito. Lines also differ in dash or marker, for a gray printer.
INK, BLUE, VERMILION, GRAY = "#1c2530", "#0072b2", "#d55e00", "#6b7683"
GREEN, PURPLE, ORANGE = "#009e73", "#cc79a7", "#e69f00"

_REMEMBERED = 256  # of each chart
_MEMORIES: list[Any] = []
_DRAWING = threading.Lock()  # matplotlib's settings are global
_POINTS = 72  # to the inch
_PAD, _USUAL_MARGINS = 3, (45, 30, 5, 22)  # in points: left, bottom, right, top
# One for all charts, since it remembers the sizes of texts.
_RULER = RendererSVG(0, 0, io.StringIO())  # type: ignore[no-untyped-call]


class Drawing(Generic[P]):
    """A function that draws on axes, as one that returns SVG: the same bytes each time.

    Drawing is slow, so recent charts are remembered: the arguments must be hashable.
    """

    def __init__(
        self, draw: Callable[Concatenate[Axes, P], None], height: float, per_row: float
    ) -> None:
        self._draw, self._height, self._per_row = draw, height, per_row
        self._remembered = functools.lru_cache(_REMEMBERED)(self.image)
        _MEMORIES.append(self._remembered)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Markup:
        document = self._remembered("svg", *args, **kwargs).decode()  # type: ignore[arg-type]
        return Markup(document[document.index("<svg") :])

    def image(self, format_: str, /, *args: P.args, **kwargs: P.kwargs) -> bytes:
        with _DRAWING, matplotlib.rc_context(), warnings.catch_warnings():
            # Text stays text in the SVG, so the reader's fonts supply what ours lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            _set_style(salt=self._draw.__name__)
            rows = len(cast(Sized, args[0])) if self._per_row else 0
            figure = Figure(figsize=(8, self._height + rows * self._per_row), dpi=_POINTS)
            self._draw(figure.subplots(), *args, **kwargs)
            _fit(figure)
            blank = dict.fromkeys(["Date", "Creator", "Format", "Type"] * (format_ == "svg"))
            figure.savefig(file := io.BytesIO(), format=format_, dpi=160, metadata=blank)
        return file.getvalue()


def chart(
    height: float, per_row: float = 0
) -> Callable[[Callable[Concatenate[Axes, P], None]], Drawing[P]]:
    """In inches. With `per_row`, it grows with the length of its first argument."""
    return lambda draw: Drawing(draw, height, per_row)


def forget() -> None:
    """Have every chart drawn afresh, as a benchmark must."""
    for memory in _MEMORIES:
        memory.cache_clear()


def dates_on(axis: Axis) -> None:
    """Ticks that name the year, without repeating it on each."""
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%d %b", "", "", ""]
    first_of = ["", "%b\n%Y", "%d %b", "%d %b", "", ""]
    if isinstance(axis, YAxis):
        formats = first_of = ["%Y", "%b %Y", "%d %b %Y", "", "", ""]
    year = ["", *["" if isinstance(axis, YAxis) else "%Y"] * 5]
    axis.set_major_locator(locator)
    axis.set_major_formatter(
        ConciseDateFormatter(  # type: ignore[no-untyped-call]
            locator, formats=formats, zero_formats=first_of, offset_formats=year
        )
    )


def calendar_axes(axes: Axes, counted: str) -> None:
    """Dates across, and a count from 0 up."""
    dates_on(axes.xaxis)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
    axes.set_ylabel(counted)


def shortened(name: str, most: int = 24) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def legend_above(axes: Axes, columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, borderpad=0)


def _fit(figure: Figure) -> None:
    """Leave just the margins that the labels need.

    The constrained layout does the same, but takes about as long as all the rest of a chart.
    """
    if len(figure.axes) > 1 or figure.legends or figure.texts:
        figure.set_layout_engine("constrained")
        return
    (axes,), (width, height) = figure.axes, figure.bbox.size

    def leave(left: float, bottom: float, right: float, top: float) -> None:
        place = (left / width, bottom / height, 1 - right / width, 1 - top / height)
        axes.set_position(Bbox.from_extents(*place))

    leave(*_USUAL_MARGINS)
    outer = axes.get_tightbbox(_RULER, for_layout_only=True) or axes.bbox
    margins = abs(np.subtract(outer.extents, axes.bbox.extents)) + _PAD
    if (margins > (width / 3, height / 2, 30, height / 4)).any():
        figure.set_layout_engine("constrained")  # labels so large that one measure will not do
    else:
        leave(*margins)


def _set_style(salt: str) -> None:
    matplotlib.rcdefaults()
    matplotlib.rc("svg", fonttype="none", hashsalt=salt)
    matplotlib.rc("text", parse_math=False, color=INK)
    matplotlib.rc("font", size=9.5)
    matplotlib.rc("axes", titley=1)  # or the place of the absent title is sought on every pass
    matplotlib.rc("axes", edgecolor=GRAY, labelcolor=INK, axisbelow=True)
    matplotlib.rc("axes.spines", top=False, right=False)
    matplotlib.rc(("xtick", "ytick"), color=GRAY, labelcolor=INK)  # type: ignore[arg-type]
