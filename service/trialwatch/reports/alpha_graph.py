"""The graph of hypotheses, as a chart and as a table.

The hypotheses stand in a column, so that their titles have room and no arrow runs under one. An
arrow to a neighbor is straight. The others go down on the right and up on the left.
"""

import itertools
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from trialwatch.reports.canvas import BLUE, GRAY, INK, chart, shortened
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.hypotheses import GraphEdge, GraphState
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import alpha_level, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = tuple[float, float]

# In points. x is from the middle, and y from the top down.
_HALF_PAGE = 285
_HALF_BOX = 160
_TALLEST = 780  # fits on a printed page
_LINE = 12
_LEAST_GAP = 16
_WIDEST_GAP = 28
_BETWEEN_PORTS = 10
_FIRST_LANE = 46  # from the box, which leaves room for a weight
_BETWEEN_LANES = 14
_MOST_LANES = 12
_TITLE_WIDTH = 48  # in lowercase letters
_TINT = "#e3f0f8"


class Node(NamedTuple):
    """A hypothesis in the chart. `alpha` is None once it is rejected."""

    name: str
    title: str
    alpha: float | None
    remark: str


class Route(NamedTuple):
    """An arrow's corners from its source to its target, and its weight with the place for it."""

    points: tuple[Point, ...]
    label: str
    label_at: Point
    align: str


class Box(NamedTuple):
    """The place of a hypothesis in the column."""

    top: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height


@dataclass(frozen=True)
class Layout:
    """Where the boxes and the arrows go."""

    nodes: tuple[Node, ...]
    boxes: tuple[Box, ...]
    title_lines: int
    routes: tuple[Route, ...]

    @property
    def height(self) -> float:
        return self.boxes[-1].bottom


def graph_blocks(
    method: AnalysisMethod, graph: GraphState, remarks: Mapping[str, str]
) -> Iterator[Block]:
    """Yield the graph as a chart, or as a table if a page could not show it legibly.

    `remarks` says what has become of a hypothesis, by its name.
    """
    nodes = [
        Node(name, method.hypothesis(name).title, graph.alphas.get(name), remarks.get(name, ""))
        for name in _in_order(method)
    ]
    layout = layout_of(nodes, graph.edges)
    if layout is None and not graph.alphas:
        yield Text("paragraph", "Every hypothesis is rejected, so none is left in the graph.")
        return
    if layout is None:
        yield graph_table(graph)
        yield Text("note", "The graph is too large to draw on a page, so it is given as a table.")
        return
    yield Chart(alpha_graph(layout), "The hypotheses, the alpha of each, and where it would pass")
    if graph.edges:
        yield Text(
            "note",
            "Alpha is one-sided. An arrow shows the share of its alpha that a hypothesis passes "
            "to another when it is rejected.",
        )


def graph_table(graph: GraphState) -> Table:
    """Return each hypothesis that is in the graph, by name, with its alpha and its edges."""
    rows = []
    for name, alpha in graph.alphas.items():
        edges = [edge for edge in graph.edges if edge.source == name]
        shares = [f"{edge.target} ({share_text(edge.weight)})" for edge in edges]
        rows.append([name, alpha_level(alpha), listed(shares) or "-"])
    return Table(["Hypothesis", numeric("Alpha"), "If rejected, it passes its alpha to"], rows)


def share_text(weight: float) -> str:
    """Return an edge's weight in percent. One that is nearly 0 or 1 is not rounded to that."""
    if weight < 0.001:
        return "<0.1%"
    if 0.999 < weight < 1:
        return ">99.9%"
    return f"{round(100 * weight, 1):g}%"


def _in_order(method: AnalysisMethod) -> list[str]:
    """Return the names in the protocol's order, or in that of the graph if it is one sequence."""
    names = [each.name for each in method.hypotheses]
    edges = method.graph.edges if method.graph else ()
    following = {edge.source: edge.target for edge in edges}
    sequence = [name for name in names if name not in following.values()]
    if len(sequence) != 1 or len(edges) != len(names) - 1:
        return names
    while sequence[-1] in following and len(sequence) < len(names):
        sequence.append(following[sequence[-1]])
    return sequence if set(sequence) == set(names) else names


class _Link(NamedTuple):
    """An edge between two rows of the column."""

    source: int
    target: int
    weight: float

    @property
    def side(self) -> int:
        return 1 if self.target > self.source else -1

    @property
    def rows(self) -> range:
        return range(min(self.source, self.target), max(self.source, self.target) + 1)


def layout_of(nodes: Sequence[Node], edges: Sequence[GraphEdge]) -> Layout | None:
    """Return the layout, or None if the graph is too tall or too dense for a page."""
    row_of = {node.name: row for row, node in enumerate(nodes)}
    links = [_Link(row_of[edge.source], row_of[edge.target], edge.weight) for edge in edges]
    lanes = _lanes([link for link in links if len(link.rows) > 2])
    if max(lanes.values(), default=0) >= _MOST_LANES:
        return None
    ports = {(row, side): _ports(lanes, row, side) for row in row_of.values() for side in (-1, 1)}
    port_counts = [max(len(ports[row, -1]), len(ports[row, 1])) for row in row_of.values()]
    has_long_title = any(len(_wrapped(node.title, 2)) > 1 for node in nodes)
    for title_lines in (2, 1) if has_long_title else (1,):
        for_text = _LINE * (title_lines + 1) + 10
        if boxes := _stacked([max(for_text, _BETWEEN_PORTS * count) for count in port_counts]):
            routes = tuple(map(_Router(links, lanes, ports, boxes).route, links))
            return Layout(tuple(nodes), boxes, title_lines, routes)
    return None


def _wrapped(title: str, most_lines: int) -> list[str]:
    """Return a title in lines that fit a box, with an ellipsis if they cannot hold it all."""
    room = sum(map(_room_for, title))
    width = int(_TITLE_WIDTH * len(title) / room)
    lines = textwrap.wrap(title, width)
    if len(lines) <= most_lines:
        return lines
    rest = " ".join(lines[most_lines - 1 :])
    return [*lines[: most_lines - 1], shortened(rest, width)]


def _room_for(character: str) -> float:
    """Return about how many lowercase letters a character is wide."""
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return 1.7
    return 1.2 if character.isupper() else 1


def _stacked(heights: Sequence[float]) -> tuple[Box, ...]:
    """Return boxes one below another, or none if a page leaves no room for arrows between them."""
    gap = min((_TALLEST - sum(heights)) / len(heights), _WIDEST_GAP)
    if gap < _LEAST_GAP:
        return ()
    return tuple(Box(sum(heights[:row]) + row * gap, height) for row, height in enumerate(heights))


def _lanes(links: Sequence[_Link]) -> dict[_Link, int]:
    """Return the lane of each link beside the column, from 0. The short ones go inside."""
    lanes: dict[_Link, int] = {}
    for link in sorted(links, key=lambda link: len(link.rows)):
        taken = {
            lane
            for other, lane in lanes.items()
            if other.side == link.side and len(set(other.rows) & set(link.rows)) > 1
        }
        lanes[link] = next(lane for lane in itertools.count() if lane not in taken)
    return lanes


def _ports(lanes: Mapping[_Link, int], row: int, side: int) -> list[_Link]:
    """Return the links at one side of a box from the top down, so that none crosses another."""
    here = sorted((link for link in lanes if link.side == side), key=lambda link: lanes[link])
    above = [link for link in here if link.rows[-1] == row]
    below = [link for link in here if link.rows[0] == row]
    return above + below[::-1]


@dataclass(frozen=True)
class _Router:
    links: Sequence[_Link]
    lanes: Mapping[_Link, int]
    ports: Mapping[tuple[int, int], Sequence[_Link]]
    boxes: Sequence[Box]

    def route(self, link: _Link) -> Route:
        return self._beside(link) if link in self.lanes else self._straight(link)

    def _straight(self, link: _Link) -> Route:
        is_mutual = any(each[:2] == (link.target, link.source) for each in self.links)
        x = 40 * link.side if is_mutual else 0
        top = self.boxes[link.rows[0]].bottom
        bottom = self.boxes[link.rows[-1]].top
        points = ((x, top), (x, bottom))[:: link.side]
        return Route(points, share_text(link.weight), (x + 6, (top + bottom) / 2), "left")

    def _beside(self, link: _Link) -> Route:
        room = _HALF_PAGE - _HALF_BOX - _FIRST_LANE - 2
        spacing = min(_BETWEEN_LANES, room / max(*self.lanes.values(), 1))
        edge = link.side * _HALF_BOX
        lane = link.side * (_HALF_BOX + _FIRST_LANE + spacing * self.lanes[link])
        start = self._port(link, link.source)
        end = self._port(link, link.target)
        points = ((edge, start), (lane, start), (lane, end), (edge, end))
        return Route(points, share_text(link.weight), (edge + link.side * 23, start), "center")

    def _port(self, link: _Link, row: int) -> float:
        ports = self.ports[row, link.side]
        box = self.boxes[row]
        return box.top + box.height * (ports.index(link) + 0.5) / len(ports)


@chart(height=1)
def alpha_graph(axes: "Axes", layout: Layout) -> None:
    """Draw a box for each hypothesis, and an arrow for each edge. The layout sets the height."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.set_figheight((layout.height + 10) / figure.dpi)
    axes.set(xlim=(-_HALF_PAGE, _HALF_PAGE), ylim=(layout.height + 2, -2), xticks=[], yticks=[])
    axes.set_frame_on(False)
    for node, box in zip(layout.nodes, layout.boxes, strict=True):
        _draw_node(axes, node, box, layout.title_lines)
    for route in layout.routes:
        _draw_route(axes, route)


def _draw_node(axes: "Axes", node: Node, box: Box, title_lines: int) -> None:
    """Draw a box: dark if rejected, tinted if it holds alpha, and dashed if it holds none."""
    from matplotlib.patches import FancyBboxPatch

    is_rejected = node.alpha is None
    outline = FancyBboxPatch(
        (-_HALF_BOX, box.top), 2 * _HALF_BOX, box.height, "round,pad=0,rounding_size=5"
    )
    if is_rejected:
        outline.set(facecolor=INK, edgecolor=INK)
    elif node.alpha:
        outline.set(facecolor=_TINT, edgecolor=BLUE, linewidth=1.3)
    else:
        outline.set(facecolor="white", edgecolor=GRAY, linestyle="--")
    axes.add_patch(outline)

    color = "white" if is_rejected else INK
    left = 9 - _HALF_BOX
    lines = _wrapped(node.title, title_lines)
    y = box.top + (box.height - _LINE * len(lines)) / 2
    for line in lines:
        axes.text(left, y, line, color=color, weight="bold", va="center")
        y += _LINE
    y += 1
    name = "" if node.name == node.title else node.name
    if is_rejected:
        state = f"✓ {node.remark}"
    else:
        state = f"alpha {alpha_level(node.alpha)}"
        if node.remark:
            state = f"{node.remark} · {state}"
    axes.text(left, y, shortened(name, 64 - len(state)), color=color, size=8.5, va="center")
    axes.text(-left, y, state, color=color, size=8.5, va="center", ha="right")


def _draw_route(axes: "Axes", route: Route) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    arrow = FancyArrowPatch(
        path=Path(route.points), arrowstyle="-|>", mutation_scale=9, color=INK, linewidth=0.8
    )
    axes.add_patch(arrow)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    axes.text(*route.label_at, route.label, size=8, ha=route.align, va="center", bbox=backing)
