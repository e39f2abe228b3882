"""The `chart` decorator, which turns drawing into SVG, and the look that all charts share.

Matplotlib is slow to import, and sections are imported for their sentences too. So it is imported
here only when something is drawn, and a section names it only under `TYPE_CHECKING`.
"""

import functools
import hashlib
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Concatenate, Generic, NamedTuple, ParamSpec, cast

from markupsafe import Markup

from trialwatch.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

P = ParamSpec("P")

# From the palette of Okabe and Ito. Lines also differ in dash or marker, for a gray printer.
INK = "#1c2530"
BLUE = "#0072b2"
VERMILION = "#d55e00"
GRAY = "#6b7683"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"

_ARM_COLORS = (INK, BLUE, VERMILION, GREEN, PURPLE, ORANGE)
_ARM_DASHES = ("--", "-", "-.", ":")
_ARM_MARKERS = "osD^vP<>X"

_WIDTH = 8  # in inches
_CACHE_SIZE = 256  # for each chart
_CACHES: list[Any] = []
_DRAWING_LOCK = threading.Lock()  # matplotlib's settings are global
_CHART_IN_HTML = re.compile(r'<svg data-drawn-from="(\w+)".*?</svg>\n', re.DOTALL)
_EARLIER_REPORT: ContextVar[str] = ContextVar("earlier", default="")


@dataclass(frozen=True)
class _Request:
    """The arguments of a chart. Two requests are equal if the arguments read the same."""

    digest: str
    args: tuple[Any, ...] = field(compare=False)
    kwargs: dict[str, Any] = field(compare=False)


class Drawing(Generic[P]):
    """Wraps a function that draws on axes so that it returns SVG, the same bytes each time.

    Drawing is slow, so recent charts are remembered: they are known by the `repr` of their
    arguments, which must show all that they hold. The function's name tells its charts from
    others', and seeds the ids in the SVG, so no two charts should share one.
    """

    def __init__(
        self, draw: Callable[Concatenate["Axes", P], None], height: float, per_row: float
    ) -> None:
        self._draw = draw
        self._height = height
        self._per_row = per_row
        self._cached_svg = functools.lru_cache(_CACHE_SIZE)(self._svg)
        _CACHES.append(self._cached_svg)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Markup:
        import matplotlib

        source = (VERSION, matplotlib.__version__, self._draw.__name__, args, kwargs)
        digest = hashlib.sha256(ascii(source).encode()).hexdigest()
        return self._cached_svg(_Request(digest, args, kwargs))

    def _svg(self, request: _Request) -> Markup:
        digest = request.digest
        for earlier in _CHART_IN_HTML.finditer(_EARLIER_REPORT.get()):
            if earlier[1] == digest:
                return Markup(earlier[0])
        _, _, rest = self.image("svg", *request.args, **request.kwargs).decode().partition("<svg")
        return Markup(f'<svg data-drawn-from="{digest}"{rest}')

    def image(self, format_: str, /, *args: P.args, **kwargs: P.kwargs) -> bytes:
        """Return the chart as a file of its own, in a format that matplotlib writes."""
        import matplotlib
        from matplotlib.figure import Figure

        from trialwatch.reports import layout

        height = self._height
        if self._per_row:
            height += len(cast(Sized, args[0])) * self._per_row
        with _DRAWING_LOCK, matplotlib.rc_context(), warnings.catch_warnings():
            # Text stays text in the SVG, so the reader's fonts supply what ours lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            _set_style(salt=self._draw.__name__)
            figure = Figure(figsize=(_WIDTH, height), dpi=layout.POINTS)
            self._draw(figure.subplots(), *args, **kwargs)
            layout.fit(figure)
            return layout.saved(figure, format_)


def chart(
    height: float, per_row: float = 0
) -> Callable[[Callable[Concatenate["Axes", P], None]], Drawing[P]]:
    """Return a decorator that makes a `Drawing` of a function.

    Heights are in inches. With `per_row`, a chart grows with the length of its first argument.
    """
    return lambda draw: Drawing(draw, height, per_row)


@contextmanager
def borrowing_from(report: str) -> Iterator[None]:
    """Take from an earlier HTML report each chart that would be drawn just the same."""
    token = _EARLIER_REPORT.set(report)
    try:
        yield
    finally:
        _EARLIER_REPORT.reset(token)


def forget() -> None:
    """Have every chart drawn afresh, as a benchmark must."""
    for cache in _CACHES:
        cache.cache_clear()


class ArmStyle(NamedTuple):
    """How an arm is drawn in every chart."""

    color: str
    dashes: str
    marker: str


def arm_style(index: int) -> ArmStyle:
    """Return the style of the protocol's arm at `index`. The control is at 0."""
    return ArmStyle(
        color=_ARM_COLORS[index % len(_ARM_COLORS)],
        dashes=_ARM_DASHES[index % len(_ARM_DASHES)],
        marker=_ARM_MARKERS[index % len(_ARM_MARKERS)],
    )


def percent_ticks(axis: "Axis", decimals: int | None = None) -> None:
    """Label an axis of shares in percent."""
    from matplotlib.ticker import PercentFormatter

    axis.set_major_formatter(PercentFormatter(1, decimals=decimals))


def no_minor_ticks(axis: "Axis") -> None:
    """Remove the small ticks that a logarithmic axis comes with."""
    from matplotlib.ticker import NullLocator

    axis.set_minor_locator(NullLocator())


def date_ticks(axis: "Axis") -> None:
    """Label an axis of dates so that the year is named, but not repeated on each tick."""
    from matplotlib.axis import YAxis
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    # Each list has a format for ticks that are years, months, days, hours, minutes, seconds apart.
    if isinstance(axis, YAxis):
        usual = ["%Y", "%b %Y", "%d %b %Y", "", "", ""]
        first_of_period = usual
        beside_axis = ["", "", "", "", "", ""]
    else:
        usual = ["%Y", "%b", "%d %b", "", "", ""]
        first_of_period = ["", "%b\n%Y", "%d %b", "%d %b", "", ""]
        beside_axis = ["", "%Y", "%Y", "%Y", "%Y", "%Y"]
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(
        ConciseDateFormatter(  # type: ignore[no-untyped-call]
            locator, formats=usual, zero_formats=first_of_period, offset_formats=beside_axis
        )
    )


def calendar_axes(axes: "Axes", counted: str) -> None:
    """Set the axes to dates across, and a count from 0 up."""
    from matplotlib.ticker import MaxNLocator

    date_ticks(axes.xaxis)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
    axes.set_ylabel(counted)


def label_rows(axes: "Axes", names: list[str]) -> None:
    """Name the rows of a chart that has one for each item, from the top down."""
    axes.set_yticks(range(len(names)), [shortened(name, 36) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def shortened(name: str, most: int = 24) -> str:
    """Return the name, cut with an ellipsis if it has over `most` characters."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def arm_label(arm: str) -> str:
    """Return an arm's name for a legend."""
    # A legend leaves out a label that starts with an underscore, hence the space.
    return f" {shortened(arm)}"


def legend_above(axes: "Axes", columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, borderpad=0)


def _set_style(salt: str) -> None:
    import matplotlib

    matplotlib.rcdefaults()
    matplotlib.rc("svg", fonttype="none", hashsalt=salt)
    matplotlib.rc("text", parse_math=False, color=INK)
    matplotlib.rc("font", size=9.5)
    matplotlib.rc("axes", titley=1)  # or the place of the absent title is sought on every pass
    matplotlib.rc("axes", edgecolor=GRAY, labelcolor=INK, axisbelow=True)
    matplotlib.rc("axes.spines", top=False, right=False)
    matplotlib.rc(("xtick", "ytick"), color=GRAY, labelcolor=INK)  # type: ignore[arg-type]
