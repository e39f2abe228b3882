"""The look that all charts share, and their way into SVG."""

import functools
import io
import threading
import warnings
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, cast

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

P = ParamSpec("P")

# From the palette of Okabe and Ito. Lines also differ in dash or marker, for a gray printer.
INK, BLUE, VERMILION, GRAY = "#1c2530", "#0072b2", "#d55e00", "#6b7683"

_REMEMBERED = 256  # of each chart
_MEMORIES: list[Any] = []
_DRAWING = threading.Lock()  # matplotlib's settings are global


def chart(height: float) -> Callable[[Callable[Concatenate[Axes, P], None]], Callable[P, Markup]]:
    """Turn a function that draws on axes into one that returns SVG, the same bytes each time.

    Drawing is slow, so recent charts are remembered: the arguments must be hashable.
    """

    def decorate(draw: Callable[Concatenate[Axes, P], None]) -> Callable[P, Markup]:
        @functools.wraps(draw)
        def svg(*args: P.args, **kwargs: P.kwargs) -> Markup:
            with _DRAWING, matplotlib.rc_context(), warnings.catch_warnings():
                # Text stays text in the SVG, so the reader's fonts supply what ours lacks.
                warnings.filterwarnings("ignore", "Glyph .* missing")
                _set_style(salt=draw.__name__)
                figure = Figure(figsize=(8, height), layout="constrained")
                draw(figure.subplots(), *args, **kwargs)
                text = io.StringIO()
                blank = dict.fromkeys(["Date", "Creator", "Format", "Type"])
                figure.savefig(text, format="svg", metadata=blank)
            document = text.getvalue()
            return Markup(document[document.index("<svg") :])

        _MEMORIES.append(functools.lru_cache(_REMEMBERED)(svg))
        return cast(Callable[P, Markup], _MEMORIES[-1])

    return decorate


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


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderpad=0)


def _set_style(salt: str) -> None:
    matplotlib.rcdefaults()
    matplotlib.rc("svg", fonttype="none", hashsalt=salt)
    matplotlib.rc("text", parse_math=False, color=INK)
    matplotlib.rc("font", size=9.5)
    matplotlib.rc("axes", edgecolor=GRAY, labelcolor=INK, axisbelow=True)
    matplotlib.rc("axes.spines", top=False, right=False)
    matplotlib.rc(("xtick", "ytick"), color=GRAY, labelcolor=INK)  # type: ignore[arg-type]
