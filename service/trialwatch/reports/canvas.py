"""The look that all charts share, and their way into SVG."""

import functools
import hashlib
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Concatenate, Generic, ParamSpec, cast

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trialwatch.reports import layout
from trialwatch.version import VERSION

P = ParamSpec("P")

# From the palette of Okabe and Ito. Lines also differ in dash or marker, for a gray printer.
INK, BLUE, VERMILION, GRAY = "#1c2530", "#0072b2", "#d55e00", "#6b7683"
GREEN, PURPLE, ORANGE = "#009e73", "#cc79a7", "#e69f00"

_REMEMBERED = 256  # of each chart
_MEMORIES: list[Any] = []
_DRAWING = threading.Lock()  # matplotlib's settings are global
_DRAWN = re.compile(r'<svg data-drawn-from="(\w+)".*?</svg>\n', re.DOTALL)
_EARLIER: ContextVar[str] = ContextVar("earlier", default="")


class Drawing(Generic[P]):
    """A function that draws on axes, as one that returns SVG: the same bytes each time.

    Drawing is slow, so recent charts are remembered: the arguments must be hashable, and
    their `repr` must show all that they hold.
    """

    def __init__(
        self, draw: Callable[Concatenate[Axes, P], None], height: float, per_row: float
    ) -> None:
        self._draw, self._height, self._per_row = draw, height, per_row
        self._remembered = functools.lru_cache(_REMEMBERED)(self._svg)
        _MEMORIES.append(self._remembered)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Markup:
        return self._remembered(*args, **kwargs)  # type: ignore[arg-type]

    def _svg(self, *args: P.args, **kwargs: P.kwargs) -> Markup:
        source = (VERSION, matplotlib.__version__, self._draw.__name__, args, kwargs)
        digest = hashlib.sha256(ascii(source).encode()).hexdigest()
        for earlier in _DRAWN.finditer(_EARLIER.get()):
            if earlier[1] == digest:
                return Markup(earlier[0])
        _, _, rest = self.image("svg", *args, **kwargs).decode().partition("<svg")
        return Markup(f'<svg data-drawn-from="{digest}"{rest}')

    def image(self, format_: str, /, *args: P.args, **kwargs: P.kwargs) -> bytes:
        with _DRAWING, matplotlib.rc_context(), warnings.catch_warnings():
            # Text stays text in the SVG, so the reader's fonts supply what ours lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            _set_style(salt=self._draw.__name__)
            rows = len(cast(Sized, args[0])) if self._per_row else 0
            figure = Figure(figsize=(8, self._height + rows * self._per_row), dpi=layout.POINTS)
            self._draw(figure.subplots(), *args, **kwargs)
            layout.fit(figure)
            return layout.saved(figure, format_)


def chart(
    height: float, per_row: float = 0
) -> Callable[[Callable[Concatenate[Axes, P], None]], Drawing[P]]:
    """In inches. With `per_row`, it grows with the length of its first argument."""
    return lambda draw: Drawing(draw, height, per_row)


@contextmanager
def borrowing_from(report: str) -> Iterator[None]:
    """Take from an earlier HTML report each chart that would be drawn just the same."""
    token = _EARLIER.set(report)
    try:
        yield
    finally:
        _EARLIER.reset(token)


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


def _set_style(salt: str) -> None:
    matplotlib.rcdefaults()
    matplotlib.rc("svg", fonttype="none", hashsalt=salt)
    matplotlib.rc("text", parse_math=False, color=INK)
    matplotlib.rc("font", size=9.5)
    matplotlib.rc("axes", titley=1)  # or the place of the absent title is sought on every pass
    matplotlib.rc("axes", edgecolor=GRAY, labelcolor=INK, axisbelow=True)
    matplotlib.rc("axes.spines", top=False, right=False)
    matplotlib.rc(("xtick", "ytick"), color=GRAY, labelcolor=INK)  # type: ignore[arg-type]
