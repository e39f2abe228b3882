import itertools

import numpy as np
import pytest
from scipy import special, stats

from trialstats import InputError
from trialstats.allocation import allocation_update
from trialstats.allocation.blocks import smallest_block
from trialstats.allocation.ratios import allocate, floored
from trialstats.allocation.rules import AllocationRule
from trialstats.compare.summaries import Summaries

BEST = {"family": "probability-best", "tempering": 1}


def binary(*counts):
    return [{"responses": x, "subjects": n} for x, n in counts]


def best(endpoint, arms, **rule):
    return allocation_update(endpoint=endpoint, arms=arms, rule=BEST | rule).probability_best


@pytest.mark.parametrize(
    "counts", [[(3, 10), (5, 9)], [(300, 400), (20, 400)], [(1, 2), (400_000, 10**6)]]
)
def test_the_better_of_two_rates_has_the_probability_of_the_exact_sum(counts):
    (a, b), (c, d) = ((x + 1, n - x + 1) for x, n in counts)
    i = np.arange(c)
    terms = special.betaln(a + i, b + d) - np.log(d + i) - special.betaln(1 + i, d)
    exact = np.exp(terms - special.betaln(a, b)).sum()
    assert best("binary", binary(*counts))[1] == pytest.approx(exact, rel=1e-6, abs=0)


@pytest.mark.parametrize(("shape", "events"), [(0.001, (0, 0)), (0.001, (2, 0)), (2, (4000, 30))])
def test_the_lower_of_two_hazards_follows_the_beta_law(shape, events):
    arms = [
        {"subjects": 5000, "events": d, "exposure": time}
        for d, time in zip(events, (9000, 70), strict=True)
    ]
    exact = stats.beta(shape + events[1], shape + events[0]).cdf(71 / 9072)
    found = best("survival", arms, prior={"shape": shape, "rate": 1})
    assert found[1] == pytest.approx(exact, abs=1e-6)


def test_means_of_two_subjects_each_differ_by_a_cauchy_variable():
    arms = [{"subjects": 2, "mean": 0, "sd": 0.001}, {"subjects": 2, "mean": 3, "sd": 5}]
    exact = stats.cauchy(3, 5.001 / 2**0.5).sf(0)
    assert best("continuous", arms)[1] == pytest.approx(exact, abs=1e-8)


def random_arms(endpoint, rng, shape):
    n = rng.integers(4, 60, shape)
    if endpoint == "continuous":
        return {"subjects": n, "mean": rng.normal(0, 0.4, shape), "sd": rng.uniform(1, 2, shape)}
    if endpoint == "binary":
        return {"subjects": n, "responses": rng.binomial(n, 0.3)}
    return {"subjects": n, "events": rng.binomial(n, 0.3), "exposure": n * rng.uniform(1, 2, shape)}


@pytest.mark.parametrize("endpoint", ["binary", "continuous", "survival"])
@pytest.mark.parametrize("rule", [BEST, "neyman", {"family": "acceleration", "threshold_z": 0.5}])
def test_a_batch_of_trials_is_allocated_as_each_would_be_alone(endpoint, rule):
    rng = np.random.default_rng(1)
    columns, is_open = random_arms(endpoint, rng, (2, 3, 4)), rng.random((2, 3, 4)) < 0.6
    is_open[..., :2] = True
    policy = {"control_share": 0.25, "min_probability": 0.1, "burn_in": 8}
    arms = getattr(Summaries, endpoint)(**columns)
    batch = allocate(arms, is_open, AllocationRule.model_validate(rule), rough=True, **policy)
    for trial in np.ndindex(2, 3):
        given = [
            {name: each[trial][k].item() for name, each in (columns | {"open": is_open}).items()}
            for k in range(4)
        ]
        alone = allocation_update(endpoint=endpoint, arms=given, rule=rule, **policy)
        assert batch.probabilities[trial] == pytest.approx(alone.probabilities, abs=1e-3)


def test_a_floor_is_not_undone_by_rescaling():
    found = floored(np.array([0.98, 0.01, 0.01]), np.ones(3, dtype=bool), 1, 0.1)
    assert found == pytest.approx([0.8, 0.1, 0.1])


def test_an_arm_with_nobody_takes_the_whole_coin():
    found = allocation_update(endpoint="binary", arms=binary((2, 9), (0, 0), (3, 8)), rule="rsihr")
    assert found.probabilities == (0, 1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arms": binary((5, 4), (1, 4))}, "item 1.responses: 5 is more than the 4"),
        ({"arms": [{"subjects": 0, "open": False}, {"subjects": 0}]}, "control cannot be closed"),
        ({"arms": [{"subjects": 0}, {"subjects": 0, "open": False}]}, "must be open"),
        ({"min_probability": 0.51}, "at most 0.5"),
        ({"rule": "probability-best"}, "tempering or max_subjects"),
        ({"rule": {"family": "neyman", "tempering": 1}}, "takes no tempering"),
        ({"rule": BEST | {"prior": {"shape": 1}}}, "takes a and b"),
        ({"endpoint": "continuous", "arms": [{"subjects": 1, "mean": 0}] * 2}, "Set burn_in"),
    ],
)
def test_an_update_that_makes_no_sense_is_refused(change, message):
    given = {"endpoint": "binary", "arms": binary((1, 4), (2, 4)), "rule": BEST}
    with pytest.raises(InputError, match=message):
        allocation_update(**given | change)


@pytest.mark.parametrize(
    ("probabilities", "block"),
    [([0.2, 0.8], [1, 4]), ([0.2, 0.4, 0.4, 0], [1, 2, 2, 0]), ([0.999, 0.001], [23, 1])],
)
def test_a_block_has_the_fewest_places_that_fit(probabilities, block):
    assert smallest_block(probabilities).tolist() == block


def test_no_block_of_at_most_that_size_is_closer():
    wanted = np.random.default_rng(2).dirichlet([1, 1, 1], 200)
    every = np.array([b for b in itertools.product(range(1, 11), repeat=3) if sum(b) <= 12])
    errors = np.abs(every / every.sum(axis=1, keepdims=True) - wanted[:, None]).max(axis=2)
    blocks = smallest_block(wanted, max_places=12, tolerance=0)
    found = np.abs(blocks / blocks.sum(axis=1, keepdims=True) - wanted).max(axis=1)
    assert found == pytest.approx(errors.min(axis=1))
