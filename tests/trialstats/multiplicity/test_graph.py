import numpy as np
import pytest

from tests.support.closed_test import closed_test, intersections, random_graph, weights_within
from trialstats import InputError
from trialstats.multiplicity import graph_test
from trialstats.multiplicity.graph import Graph

HOLM = {"weights": [0.5, 0.5], "transitions": [[0, 1], [1, 0]], "p_values": [0.01, 0.02]}


@pytest.mark.parametrize("seed", range(40))
def test_a_graph_is_the_closed_test_of_its_intersections(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 6))
    weights, transitions = random_graph(rng, size)
    p = rng.random(size) ** 2 * 0.04
    result = graph_test(weights=weights, transitions=transitions, p_values=p)

    adjusted = np.zeros(size)
    for members in intersections(size):
        within = weights_within(members, weights, transitions)
        least = min([1, *(p[j] / within[j] for j in members if within[j] > 0)])
        adjusted[list(members)] = np.maximum(adjusted[list(members)], least)
    rejected = closed_test(weights, transitions, lambda j, weight: p[j] <= weight * 0.025)
    left = [j for j in range(size) if not rejected[j]]
    assert list(result.rejected) == rejected
    assert result.adjusted_p_values == pytest.approx(adjusted)
    assert result.final_weights == pytest.approx(weights_within(left, weights, transitions))


def test_a_hypothesis_with_no_weight_is_not_rejected_by_a_p_value_of_zero():
    result = graph_test(weights=[1, 0], transitions=[[0, 1], [0, 0]], p_values=[0.3, 0])
    assert result.rejected == (False, False)
    assert result.adjusted_p_values == (0.3, 0.3)


def test_rounding_in_a_nearly_closed_loop_makes_no_alpha():
    rows = [[0, 1, 0], [1 - 1e-11, 0, 9e-10], [0, 0, 0]]
    graph = Graph.checked([0.5, 0.5, 0], rows)
    assert graph.without(1).without(0).weights.sum() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.6, 0.5]}, "weights: sum to 1.1"),
        ({"weights": [-0.1, 0.5]}, "weights, item 1: must be greater than or equal to 0"),
        ({"transitions": [[0, 1]]}, "transitions: has 1 values but needs 2"),
        ({"transitions": [[0, 1], [1]]}, "transitions, item 2: has 1 values but needs 2"),
        ({"transitions": [[0, 1], [0.5, 0.5]]}, "cannot pass to itself"),
        ({"weights": [1, 0, 0], "transitions": [[0, 0.6, 0.6]] * 3}, "item 1: sums to 1.2"),
        ({"p_values": [0.01]}, "p_values: has 1 values but needs 2"),
        ({"p_values": [0.01, 1.2]}, "p_values, item 2"),
        ({"alpha": 0.95}, "alpha: must be less than 0.5"),
    ],
)
def test_a_graph_that_cannot_be_right_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        graph_test(**HOLM | change)
