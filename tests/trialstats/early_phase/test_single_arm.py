import itertools

import numpy as np
import pytest
from scipy import stats

from tests.support.plain_simon import feasible_rules
from trialstats import InputError, early_phase

THREE_LOOKS = {
    "subjects": [3, 6, 10],
    "futility_responses": [0, 1, 4],
    "efficacy_responses": [3, 5],
}
SIMON = {"subjects": [6, 14], "futility_responses": [1, 5]}


def rule_of(design):
    first, total = design.subjects
    enough = (design.efficacy_responses or [None])[0] or first + 1
    return total, first, design.futility_responses[0], enough, design.futility_responses[1]


@pytest.mark.parametrize(
    "task",
    [
        (0.1, 0.4, 0.05, 0.85, 30, False),
        (0.6, 0.9, 0.1, 0.85, 24, True),
        (0.05, 0.7, 0.2, 0.7, 8, True),
    ],
)
def test_the_search_finds_what_trying_every_rule_finds(task):
    names = "null_rate", "target_rate", "alpha", "power", "max_subjects", "efficacy_stop"
    found = early_phase.simon_design(**dict(zip(names, task, strict=True)))
    rules = list(feasible_rules(*task))
    assert rule_of(found.optimal) == min(rules)[1:]
    assert rule_of(found.minimax) == min(rules, key=lambda rule: (rule[1], rule[0]))[1:]
    assert rule_of(found.balanced) == min(rule for rule in rules if rule[1] == 2 * rule[2])[1:]
    for weight in np.linspace(0.013, 0.987, 30):
        best = min(rules, key=lambda rule: weight * rule[1] + (1 - weight) * rule[0])
        listed = next(each for each in found.admissible if each.weight_range[0] < weight)
        assert rule_of(listed) == best[1:]


def test_a_search_that_finds_nothing_names_its_limit():
    with pytest.raises(InputError, match=r"max_subjects: .* single stage needs 93"):
        early_phase.simon_design(
            null_rate=0.3, target_rate=0.45, alpha=0.05, power=0.9, max_subjects=60
        )


def ending(sequence, start=0):
    """Where the three-look rule stops on a sequence of outcomes, and whether it succeeds."""
    for size, futile, enough in ((3, 0, 3), (6, 1, 5), (10, 4, 5)):
        if size >= start and not futile < sum(sequence[:size]) < enough:
            return size, sum(sequence[:size]) >= enough
    raise AssertionError("The last look always stops.")


def chance(sequence, rate):
    return rate ** sum(sequence) * (1 - rate) ** (len(sequence) - sum(sequence))


def test_every_state_has_the_future_that_listing_the_sequences_gives():
    for subjects in range(11):
        for responses in range(subjects + 1):
            past = (1,) * responses + (0,) * (subjects - responses)
            futures = itertools.product((0, 1), repeat=10 - subjects)
            wins = {future: ending(past + future, subjects)[1] for future in futures}
            found = early_phase.single_arm_decision(
                design=THREE_LOOKS,
                null_rate=0.2,
                target_rate=0.6,
                subjects=subjects,
                responses=responses,
            )
            power = sum(chance(future, 0.6) for future, won in wins.items() if won)
            sure = "efficacy" if all(wins.values()) else "none" if power else "futility"
            assert (found.conditional_power, found.inevitable) == (pytest.approx(power), sure)


def test_the_umvue_is_unbiased_the_p_value_uniform_and_the_exact_interval_covers():
    sequences = list(itertools.product((0, 1), repeat=10))
    paths = [
        tuple(sum(each[a:b]) for a, b in ((0, 3), (3, 6), (6, 10)) if b <= ending(each)[0])
        for each in sequences
    ]
    reports = {
        path: early_phase.single_arm_inference(
            design=THREE_LOOKS, null_rate=0.35, stage_responses=path, confidence=0.8
        )
        for path in set(paths)
    }
    chances = np.array([chance(each, 0.35) for each in sequences])
    umvue, p_value, low, high = np.array(
        [(each.umvue, each.p_value, *each.exact_interval) for each in map(reports.get, paths)]
    ).T
    assert chances @ umvue == pytest.approx(0.35)
    assert (p_value <= p_value[:, None]) @ chances == pytest.approx(p_value)
    assert max(chances @ (low > 0.35), chances @ (high < 0.35)) <= 0.1


@pytest.mark.parametrize("responses", [0, 7, 20])
def test_a_single_stage_has_the_interval_of_clopper_and_pearson(responses):
    exact = stats.binomtest(responses, 20)
    trial = early_phase.single_arm_inference(
        design={"subjects": [20], "futility_responses": [6]},
        null_rate=0.2,
        stage_responses=[responses],
    )
    plain = early_phase.binomial_interval(responses=responses, subjects=20)
    assert trial.exact_interval == pytest.approx(exact.proportion_ci())
    assert plain.exact_interval == pytest.approx(exact.proportion_ci())
    assert plain.wilson_interval == pytest.approx(exact.proportion_ci(method="wilson"))


def test_a_second_stage_sized_from_the_first_keeps_each_conditional_error():
    for first, attained in zip(range(2, 7), (20, 13, 5, 3, 2), strict=True):
        needed = early_phase.single_arm_inference(
            design=SIMON, null_rate=0.2, stage_responses=[first, 1], second_stage_subjects=attained
        ).second_stage_needed
        allowed = stats.binom.sf(5 - first, 8, 0.2)
        assert stats.binom.sf(needed - 1, attained, 0.2) <= allowed
        assert needed == 0 or stats.binom.sf(needed - 2, attained, 0.2) > allowed


def test_strata_with_one_rate_are_a_binomial_trial():
    found = early_phase.stratified_single_arm(
        null_rates=[0.3, 0.3],
        target_rates=[0.5, 0.5],
        stage_subjects=[[10, 7], [0, 25]],
        alpha=0.05,
    )
    x, (futile, final) = np.arange(6, 18), found.futility_responses
    errors = [
        stats.binom.pmf(x, 17, 0.3) @ stats.binom.sf(r - x, 25, 0.3) for r in (final, final - 1)
    ]
    assert futile == 5 and errors[0] <= 0.05 < errors[1]
    assert found.attained_alpha == pytest.approx(errors[0])


def test_gehan_stops_at_a_miss_probability_that_equals_the_limit():
    assert early_phase.gehan_design(target_rate=0.9, power=0.999).first_stage_subjects == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stage_responses": [7, 1]}, "item 1: 7 is more than the 6 subjects"),
        ({"stage_responses": [3]}, "with 3 of 6 the trial goes on"),
        ({"stage_responses": [1, 4]}, "stops for futility"),
        ({"design": SIMON | {"futility_responses": [6, 7]}}, "6 must be below its 6 subjects"),
        ({"design": SIMON | {"efficacy_responses": [1]}}, "must be above futility_responses 1"),
        ({"design": THREE_LOOKS, "second_stage_subjects": 4}, "needs two stages"),
    ],
)
def test_counts_that_cannot_happen_are_named(change, message):
    given = {"design": SIMON, "null_rate": 0.2, "stage_responses": [3, 3]}
    with pytest.raises(InputError, match=message):
        early_phase.single_arm_inference(**given | change)


@pytest.mark.parametrize("weight", [0, 0.1, 0.3, 0.5, 0.9, 1])
def test_the_design_for_a_weight_is_the_admissible_one_whose_range_holds_it(weight):
    found = early_phase.simon_design(
        null_rate=0.05, target_rate=0.25, alpha=0.05, power=0.9, weight=weight
    )
    (best,) = (d for d in found.admissible if d.weight_range[0] <= weight <= d.weight_range[1])
    assert found.weighted.subjects == best.subjects


def test_a_design_that_may_stop_for_efficacy_can_end_at_another_size():
    design = {"subjects": [10, 25], "futility_responses": [1, 8], "efficacy_responses": [6]}
    found = early_phase.single_arm_decision(
        design=design,
        null_rate=0.2,
        target_rate=0.4,
        subjects=0,
        responses=0,
        attained_subjects=[10, 33],
        alpha=0.05,
    )
    x = np.arange(2, 6)
    errors = [
        stats.binom.sf(5, 10, 0.2) + stats.binom.pmf(x, 10, 0.2) @ stats.binom.sf(r - x, 23, 0.2)
        for r in range(33)
    ]
    assert found.design.futility_responses == (1, np.argmax(np.array(errors) <= 0.05))
