import numpy as np
import pytest

from tests.support.closed_test import closed_test, random_graph
from trialstats import InputError
from trialstats.multiplicity import sequential_graph_test
from trialstats.multiplicity.graph import Graph
from trialstats.multiplicity.sequential_graph import (
    TestedLooks,
    adjusted_p_values,
    run_graph_test,
    sequential_p_value_of,
)
from trialstats.multiplicity.spending import FixedInterimBounds, SpendingBounds, spending_times
from trialstats.sequential import Boundary

OBRIEN_FLEMING = Boundary(family="spending-obrien-fleming")


def random_looks(rng):
    analyses = tuple(k for k in (1, 2, 3) if rng.random() < 0.75)
    if not analyses:
        return TestedLooks(None, (), ())
    information = tuple(np.cumsum(rng.integers(30, 100, len(analyses))).tolist())
    bounds = SpendingBounds(
        OBRIEN_FLEMING, information, spending_times(information, 300, final=True)
    )
    if rng.random() < 0.3:
        bounds = FixedInterimBounds((3.0,) * len(analyses), information, final=True)
    return TestedLooks(bounds, analyses, tuple(rng.normal(2.6, 0.7, len(analyses)).tolist()))


@pytest.mark.parametrize("seed", range(30))
def test_looking_back_is_the_closed_test_at_every_analysis(seed):
    rng = np.random.default_rng(seed)
    graph = Graph(*random_graph(rng, 4))
    tested = [random_looks(rng) for _ in range(4)]
    history = run_graph_test(graph, 0.025, tested, analyses=3, look_back=True).hypotheses
    forward = run_graph_test(graph, 0.025, tested, analyses=3, look_back=False).hypotheses

    for analysis in (1, 2, 3):

        def crosses(j, weight, analysis=analysis):
            looks = tested[j]
            so_far = [k for k, number in enumerate(looks.analyses) if number <= analysis]
            return any(looks.z[k] >= looks.bounds.at(weight * 0.025)[k] for k in so_far)

        rejected = [(each.rejected_at or 4) <= analysis for each in history]
        assert rejected == closed_test(graph.weights, graph.transitions, crosses)
        then = run_graph_test(graph, 0.025, tested, analyses=analysis, look_back=True).hypotheses
        assert [each.nominal_p for each in then] == [each.nominal_p[:analysis] for each in history]

    adjusted = adjusted_p_values(graph, [sequential_p_value_of(looks) for looks in tested])
    assert [p <= 0.025 for p in adjusted] == rejected
    for with_it, without in zip(history, forward, strict=True):
        assert (with_it.rejected_at or 4) <= (without.rejected_at or 4)
        assert without.crossed_at == without.rejected_at


@pytest.mark.parametrize(("z", "rejected_at"), [(9.9, None), (10.0, 1)])
def test_a_very_early_look_is_decided_on_z(z, rejected_at):
    # At 5% of the information the bound is 9.955.
    looks = TestedLooks(SpendingBounds(OBRIEN_FLEMING, (5,), (0.05,)), (1,), (z,))
    alone = Graph(np.ones(1), np.zeros((1, 1)))
    history = run_graph_test(alone, 0.025, [looks], analyses=1, look_back=True)
    assert history.hypotheses[0].rejected_at == rejected_at


def two_hypotheses(second, alpha=0.025):
    first = {"name": "a", "efficacy": "spending-obrien-fleming", "max_information": 100}
    first |= {"analyses": [1], "information": [100], "p_values": [0.0175]}
    return sequential_graph_test(
        weights=[0.7, 0.3],
        transitions=[[0, 1], [1, 0]],
        hypotheses=[first, first | {"name": "b"} | second],
        alpha=alpha,
    ).hypotheses


def test_equality_rejects_and_alpha_waits_for_a_hypothesis_with_no_look():
    first, second = two_hypotheses({"analyses": [], "information": [], "p_values": []})
    assert first.rejected
    assert second.alpha == pytest.approx([0.025])
    assert second.nominal_p == (None,)
    assert second.sequential_p_value is None
    assert second.adjusted_p_value == 1


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"name": "a"}, "item 2.name: is that of an earlier hypothesis"),
        ({"analyses": [1, 2]}, "item 2.analyses: has 2 values but needs 1"),
        ({"efficacy": "haybittle-peto"}, "item 2.efficacy: must be a spending family"),
        ({"p_value": [0.1]}, "Did you mean p_values"),
        (
            {"analyses": [2, 1], "information": [1, 2], "p_values": [0.1, 0.1]},
            "item 2.analyses: must count from 1, and be strictly increasing",
        ),
    ],
)
def test_a_refusal_names_the_hypothesis(second, message):
    with pytest.raises(InputError, match=message):
        two_hypotheses(second)


def test_a_level_at_which_spending_is_not_ordered_is_refused():
    with pytest.raises(InputError, match=r"up to 0\.317"):
        two_hypotheses({}, alpha=0.4)
