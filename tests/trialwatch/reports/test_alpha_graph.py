import itertools
import random

import pytest

from trialwatch.reports.alpha_graph import Node, layout_of, share_text
from trialwatch.views.hypotheses import GraphEdge, GraphState
from trialwatch.wording import p_and_boundary


def nodes(count):
    return [Node(f"h{row}", "A title", 0.001, "") for row in range(count)]


def edges(pairs):
    return [GraphEdge(source=f"h{a}", target=f"h{b}", weight=0.5) for a, b in pairs]


def overlap(first, second):
    """Whether two straight pieces, each level or upright, run along one another."""
    for along, across in ((0, 1), (1, 0)):
        if len({point[across] for point in (*first, *second)}) == 1:
            one, other = (sorted(point[along] for point in piece) for piece in (first, second))
            return max(one[0], other[0]) < min(one[1], other[1])
    return False


@pytest.mark.parametrize(("count", "arrows"), [(2, 2), (6, 14), (14, 24)])
def test_each_arrow_joins_its_two_boxes_and_shares_no_line(count, arrows):
    pairs = random.Random(count).sample([*itertools.permutations(range(count), 2)], arrows)
    layout = layout_of(nodes(count), edges(pairs))
    for pair, route in zip(pairs, layout.routes, strict=True):
        for row, (_, y) in zip(pair, (route.points[0], route.points[-1]), strict=True):
            assert layout.boxes[row].top <= y <= layout.boxes[row].bottom
    pieces = [piece for route in layout.routes for piece in itertools.pairwise(route.points)]
    assert not any(overlap(*two) for two in itertools.combinations(pieces, 2))


def test_a_graph_that_a_page_cannot_hold_is_not_drawn():
    assert layout_of(nodes(14), edges(itertools.permutations(range(14), 2))) is None
    assert layout_of(nodes(30), edges(itertools.pairwise(range(30)))) is None


def test_alpha_is_followed_through_rejected_hypotheses_and_no_further():
    graph = GraphState(alphas={}, edges=edges([(0, 1), (1, 0), (1, 2), (2, 3), (4, 0)]))
    assert graph.heirs_of("h0", among=["h2", "h3", "h4"]) == ["h2"]


def test_figures_that_differ_are_not_written_alike():
    assert p_and_boundary(0.012341, 0.012339) == ("0.012341", "0.012339")
    assert p_and_boundary(0.00003, 0.000012) == ("0.0000300", "0.0000120")
    assert [*map(share_text, (1e-6, 1 / 3, 1 - 1e-6, 1))] == ["<0.1%", "33.3%", ">99.9%", "100%"]
