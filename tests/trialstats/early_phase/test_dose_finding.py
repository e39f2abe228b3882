import math

import numpy as np
import pytest
from scipy import special, stats

from trialstats import InputError
from trialstats.early_phase import continual_reassessment, three_plus_three
from trialstats.early_phase.dose_finding import cohorts


def test_following_the_rule_through_every_cohort_gives_its_stated_behavior():
    rates, selected, treated = [0.1, 0.25, 0.4], np.zeros(4), np.zeros(3)
    pending = [(1.0, np.zeros(3, dtype=int), np.zeros(3, dtype=int), 1)]
    while pending:
        chance, subjects, toxicities, dose = pending.pop()
        step = three_plus_three(subjects=subjects, toxicities=toxicities, current_dose=dose)
        if step.decision == "stop":
            selected[step.mtd] += chance
            treated += chance * subjects
            continue
        here, rate = np.arange(1, 4) == step.next_dose, rates[step.next_dose - 1]
        for x in range(4):
            cohort = math.comb(3, x) * rate**x * (1 - rate) ** (3 - x)
            pending.append(
                (chance * cohort, subjects + 3 * here, toxicities + x * here, step.next_dose)
            )
    found = three_plus_three(toxicity_rates=rates)
    assert (found.no_mtd_probability, *found.selection_probability) == pytest.approx(selected)
    assert found.expected_subjects == pytest.approx(treated)


def test_a_closed_dose_is_never_named_as_tolerated():
    with pytest.raises(InputError, match="above dose 1, which 2 toxicities have closed"):
        three_plus_three(subjects=[6, 3], toxicities=[2, 2], current_dose=2)


@pytest.mark.parametrize("model", ["logistic", "power"])
@pytest.mark.parametrize(
    ("subjects", "toxicities"),
    [([6, 0, 0], [6, 0, 0]), ([3, 3, 40], [0, 0, 0]), ([3, 900, 3], [0, 230, 2])],
)
def test_the_posterior_agrees_with_a_fine_grid(model, subjects, toxicities):
    skeleton, steps = np.array([0.05, 0.2, 0.5]), (np.arange(100_000)[:, None] + 0.5) / 100_000
    if model == "logistic":
        a = 25 * steps**2
        rates, prior = special.expit(3 + a * (special.logit(skeleton) - 3)), np.exp(-a) * steps
    else:
        a = 18 * steps - 10
        rates, prior = skeleton ** np.exp(a), stats.norm.pdf(a, scale=1.34**0.5)
    likelihood = stats.binom.logpmf(toxicities, subjects, rates).sum(axis=1)
    weights = special.softmax(np.log(prior[:, 0]) + likelihood)
    found = continual_reassessment(
        skeleton=skeleton,
        target_toxicity=0.25,
        subjects=subjects,
        toxicities=toxicities,
        model=model,
    )
    assert found.parameter_mean == pytest.approx(weights @ a[:, 0], abs=1e-6)
    assert found.toxicity_mean == pytest.approx(weights @ rates, abs=1e-6)
    assert found.overdose_probability == pytest.approx(weights @ (rates > 0.25), abs=2e-3)


def test_with_no_data_a_tie_goes_to_the_lower_dose_and_the_trial_starts_at_the_first():
    found = continual_reassessment(
        skeleton=[0.1, 0.2, 0.3], target_toxicity=0.25, subjects=[0] * 3, toxicities=[0] * 3
    )
    assert (found.mtd, found.next_dose) == (2, 1)


FIVE = {"skeleton": [0.05, 0.12, 0.25, 0.4, 0.55], "target_toxicity": 0.25}


@pytest.mark.parametrize(("size", "fewest"), [(3, 3), (6, 4), (9, 5), (12, 6), (15, 7)])
def test_a_doses_own_data_exclude_it_however_safe_the_dose_below(size, fewest):
    assert stats.beta.sf(0.25, fewest, size - fewest + 2) < 0.95
    for count in (fewest - 1, fewest):
        found = continual_reassessment(
            **FIVE, subjects=[60, size, 0, 0, 0], toxicities=[0, count, 0, 0, 0], current_dose=1
        )
        own = stats.beta.sf(0.25, 1 + count, 1 + size - count)
        assert found.own_overdose_probability[1] == pytest.approx(own)
        assert found.overdose_probability[1] < 0.5
        assert found.next_dose == found.selected_dose == (1 if count == fewest else 2)


def test_the_lowest_dose_excluded_is_a_stop_with_no_dose_chosen():
    found = continual_reassessment(
        **FIVE, subjects=[3, 30, 0, 0, 0], toxicities=[3, 0, 0, 0, 0], current_dose=2
    )
    assert (found.decision, found.selected_dose) == ("stop", 0)
    assert found.excluded_doses == (1, 2, 3, 4, 5)


def test_the_nearest_dose_is_excluded_if_the_model_is_sure_that_it_is_above_the_target():
    found = continual_reassessment(
        skeleton=[0.02, 0.3],
        target_toxicity=0.25,
        subjects=[3, 600],
        toxicities=[0, 180],
        exclude_above=0.999999,
    )
    assert np.abs(np.array(found.toxicity_estimate) - 0.25).argmin() == 1
    assert (found.decision, found.next_dose, found.mtd) == ("de-escalate", 1, 1)


@pytest.mark.parametrize(("rate", "dose"), [(None, 2), (0, 2), (0.25, 1), (1 / 3, 1)])
def test_no_dose_is_raised_after_a_cohort_at_the_target(rate, dose):
    counts = {"subjects": [24, 0, 0, 0, 0], "toxicities": [1, 0, 0, 0, 0]}
    assert continual_reassessment(**FIVE, **counts, last_cohort_toxicity=rate).next_dose == dose


def test_neither_rule_names_a_dose_at_or_above_one_that_its_own_data_condemn():
    rng = np.random.default_rng(5)
    for _ in range(150):
        subjects = 3 * rng.integers(1, 5, 5)
        toxicities = rng.binomial(subjects, rng.uniform(0, 0.6, 5))
        current = int(rng.integers(1, 6))
        found = continual_reassessment(
            **FIVE, subjects=subjects, toxicities=toxicities, current_dose=current
        )
        own = stats.beta.sf(0.25, 1 + toxicities, 1 + subjects - toxicities)
        named = 0 if found.decision == "stop" else max(found.next_dose, found.mtd)
        assert (own[: max(named, found.selected_dose)] <= 0.95).all()
        step = cohorts.decide(subjects, toxicities, current)
        assert (toxicities[: step.next_dose or step.mtd] < 2).all()
