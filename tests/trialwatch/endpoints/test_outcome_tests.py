import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import chi2_contingency

from tests.support.designs import parsed
from tests.support.outcome_trials import analyzed, columns_of, invented
from tests.support.trials import protocol
from trialstats import compare, planning
from trialwatch.designs import design_of
from trialwatch.errors import InputError

STRATA = 'strata = ["region"]\n'
TERMS = STRATA + 'covariates = ["age"]\n'
LEVELS = "levels = [0, 1, 2, 3]\n"
CUTS = {"continuous": None, "binary": [0.5], "ordinal": [-1, 0.5, 2]}
RATIO = {"measure": "ratio"}
ODDS = {"measure": "odds-ratio"}
LOWER = {"higher_is_better": False}
CASES = [
    ("continuous", compare.adjusted_means, {}),
    ("continuous", compare.adjusted_means, {"margin": 1.5, **LOWER}),
    ("binary", compare.adjusted_rates, {}),
    ("binary", compare.adjusted_rates, {"margin": 0.2, **LOWER}),
    ("binary", compare.adjusted_rates, {"margin": 0.8, **RATIO}),
    ("binary", compare.adjusted_rates, {"margin": 2.5, **ODDS, **LOWER}),
    ("binary", compare.mantel_haenszel, RATIO),
    ("binary", compare.mantel_haenszel, {**ODDS, **LOWER}),
    ("binary", compare.mantel_haenszel, {"margin": 1.6, **RATIO, **LOWER}),
    ("binary", compare.mantel_haenszel, {"margin": 1.1, **ODDS}),
    ("ordinal", compare.proportional_odds, {}),
    ("ordinal", compare.proportional_odds, {"margin": 2.5, **LOWER}),
]


def first(trial, kind, endpoint, **parts):
    return analyzed(trial, kind, endpoint, **parts)[0].comparisons[0]


def two_arms(control, treated):
    outcome = np.ravel([control, treated], order="F")
    arm = np.arange(len(outcome)) % 2
    return pd.DataFrame({"outcome": outcome, "arm": arm, "age": np.arange(len(arm)) * 7 % 11})


@pytest.mark.parametrize(("kind", "calculator", "keys"), CASES)
def test_a_look_gives_what_the_calculator_does(kind, calculator, keys):
    trial = invented(cuts=CUTS[kind])
    adjusts = calculator is not compare.mantel_haenszel
    lines = [f"{key} = {repr(value).lower()}" for key, value in keys.items()]
    endpoint = (TERMS if adjusts else STRATA) + (LEVELS if kind == "ordinal" else "")
    found = first(trial, kind, endpoint + "\n".join(lines))
    expected = calculator(**columns_of(trial, covariates=adjusts), **keys)
    assert (found.z, found.estimate) == approx((expected.z, expected.estimate))
    assert found.interval == approx(expected.interval)
    assert found.information == approx(expected.standard_error**-2)
    assert found.notes == ()
    low, high = found.repeated.interval
    assert low < found.interval[0] < found.interval[1] < high


def test_the_usual_variance_can_be_named():
    trial = invented()
    endpoint = TERMS + 'test = { family = "adjusted-means", robust = false }'
    expected = compare.adjusted_means(**columns_of(trial), robust=False)
    assert first(trial, "continuous", endpoint).z == approx(expected.z)


def test_the_only_subject_of_a_stratum_changes_no_robust_test():
    trial = invented(41)
    trial.loc[40, "region"] = "south"
    expected = compare.adjusted_means(**columns_of(trial[:40]))
    assert first(trial, "continuous", TERMS).z == approx(expected.z)


def test_a_stratum_at_one_end_leaves_the_odds_ratio_of_the_others():
    trial = invented(cuts=CUTS["ordinal"])
    trial.loc[150:, ["region", "outcome"]] = "south", 0
    found = first(trial, "ordinal", TERMS + LEVELS)
    assert found.z == approx(compare.proportional_odds(**columns_of(trial[:150])).z)
    assert "has no estimate in the model" in found.notes[0]


@pytest.mark.parametrize("kind", ["binary", "ordinal"])
def test_covariates_that_predict_exactly_are_left_out(kind):
    trial = invented(cuts=[0])
    trial["outcome"] = (trial["age"] > 60).astype(int)
    keys = LEVELS if kind == "ordinal" else ""
    found = first(trial, kind, TERMS + keys)
    assert found.z == approx(first(trial, kind, STRATA + keys).z)
    assert "without" in found.notes[-1]


@pytest.mark.parametrize("covariates", ["", 'covariates = ["age"]\n'])
@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("binary", 'measure = "ratio"'),
        ("binary", 'measure = "odds-ratio"\nmargin = 1.2'),
        ("binary", 'measure = "ratio"\nmargin = 1.2'),
        ("ordinal", LEVELS),
        ("ordinal", LEVELS + "margin = 1.2"),
    ],
)
def test_an_overwhelming_benefit_is_tested_without_an_estimate(kind, keys, covariates):
    found = first(two_arms([0] * 30, [1, 1, 0] * 10), kind, covariates + keys)
    assert (found.estimate, found.crossed) == (None, "efficacy")
    pearson = chi2_contingency([[30, 0], [10, 20]], correction=False).statistic
    if "margin" in keys:
        assert 4 < found.z < math.sqrt(pearson * 59 / 60)
    else:
        assert found.z**2 == approx(pearson * (1 if kind == "ordinal" else 59 / 60))


@pytest.mark.parametrize(("kind", "keys"), [("binary", 'measure = "ratio"'), ("ordinal", LEVELS)])
def test_a_wald_look_after_a_score_look_is_not_skipped(kind, keys):
    trial = two_arms([0] * 59 + [1], [1, 0] * 10 + [1] * 40)
    early, late = (look.comparisons[0] for look in analyzed(trial, kind, keys, at=[40, 120]))
    assert (early.estimate, early.crossed) == (None, None)
    assert late.information < early.information
    assert late.crossed == "efficacy"


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("continuous", ""), ("binary", 'measure = "odds-ratio"'), ("ordinal", LEVELS)],
)
def test_outcomes_that_are_all_alike_give_no_test(kind, keys):
    found = first(two_arms([1] * 6, [1] * 6), kind, f'covariates = ["age"]\n{keys}')
    assert (found.z, found.crossed) == (None, None)
    assert "There is no test" in found.notes[0]


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("continuous", ""), ("binary", ""), ("binary", 'measure = "ratio"'), ("ordinal", LEVELS)],
)
def test_no_tiny_trial_fails(kind, keys):
    rng = np.random.default_rng(5)
    for seed in range(5):
        trial = invented(int(rng.integers(1, 9)), seed, CUTS[kind])
        trial["arm"] = rng.integers(2, size=len(trial))
        found = first(trial, kind, TERMS + keys)
        assert found.z is None or math.isfinite(found.z)


def test_an_ordinal_look_counts_levels_and_has_no_mean():
    trial = two_arms([0, 0, 1, 3], [1, 3, 3, 0])
    control, treated = analyzed(trial, "ordinal", LEVELS)[0].by_arm
    assert (control.by_level.subjects, treated.by_level.subjects) == ((2, 1, 0, 1), (1, 1, 0, 2))
    assert (control.mean, control.sd) == (None, None)


def test_an_ordinal_trial_is_sized_as_the_calculator_sizes_it():
    assumed = {"odds_ratio": 0.6, "control_probabilities": [0.1, 0.2, 0.4, 0.3]}
    plan = "[plan]\n" + "\n".join(f"{key} = {value}" for key, value in assumed.items())
    endpoint = LEVELS + "higher_is_better = false"
    text = protocol(looks=[300], kind="ordinal", endpoint=endpoint, top="ratio = [1, 2]", rest=plan)
    expected = planning.sample_size_ordinal(**assumed, **LOWER, power=0.9, allocation_ratio=2)
    assert design_of(parsed(text)).count_needed(0.9) == math.ceil(expected.subjects)


@pytest.mark.parametrize(
    ("kind", "endpoint", "rest", "message"),
    [
        ("ordinal", "", "", "levels: is required"),
        ("ordinal", "levels = [1]", "", "from 2 to"),
        ("ordinal", 'levels = [1, "1.0"]', "", "names a level twice"),
        ("ordinal", 'levels = ["NA", "some"]', "", "reads as a blank"),
        ("ordinal", LEVELS + 'measure = "ratio"', "", "gives odds-ratio"),
        ("ordinal", LEVELS, "[plan]\ncontrol_probabilities = [0.5, 0.5]", "one for each"),
        ("ordinal", LEVELS, "[plan]\ncontrol_probabilities = [0.5, 0.2]", "add up to 1"),
        ("binary", "", "[plan]\nodds_ratio = 2", "is for an ordinal endpoint"),
        ("binary", 'test = "mantel-haenszel"\nmeasure = "difference"', "", "ratio or odds-ratio"),
        ("binary", 'test = "mantel-haenszel"\ncovariates = ["age"]', "", "covariates cannot go"),
        ("continuous", 'covariates = ["age"]\nmeasure = "ratio"', "", "gives difference"),
    ],
)
def test_a_table_that_cannot_stand_is_refused(kind, endpoint, rest, message):
    with pytest.raises(InputError, match=message):
        parsed(protocol(kind=kind, endpoint=endpoint, rest=rest))
