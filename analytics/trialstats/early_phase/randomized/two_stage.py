"""Two-stage designs with Fisher's exact test: the `randomized-phase-two` calculator."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Probability, Tally, Whole, checked
from trialstats.early_phase.binomial import SLACK, ExactAlpha, best_power, check_counts, mass
from trialstats.early_phase.randomized.fisher import TwoStageFisher
from trialstats.early_phase.randomized.unequal_arms import decide
from trialstats.early_phase.single_arm.design import Decision
from trialstats.errors import InputError
from trialstats.results import Result

Rate = Annotated[Probability, Field(description="The arm's true response rate.")]
ByStage = Annotated[Sequence[Tally], Field(max_length=2, description="Of each stage by itself.")]

_SCREEN = 1e-3  # the error of a first, quick look at a design's power


class RandomizedDesign(Result):
    """Under the null both arms have the control rate."""

    subjects_per_arm: tuple[int, int] | None = None
    attained_alpha: float | None = None
    attained_power: float | None = None
    early_stop_null: float | None = None
    expected_per_arm_null: float | None = None


class RandomizedPhaseTwo(RandomizedDesign):
    """A search gives only `optimal` and `minimax`."""

    decision: Decision | None = None
    p_value: float | None = None
    optimal: RandomizedDesign | None = None
    minimax: RandomizedDesign | None = None


@checked
def randomized_phase_two(
    *,
    control_rate: Rate,
    treatment_rate: Rate,
    alpha: ExactAlpha,
    continue_difference: Annotated[
        Whole, Field(description="The least lead in first-stage responses with which to go on.")
    ] = 0,
    subjects_per_arm: Annotated[
        Annotated[Sequence[Annotated[Count, Field(le=300)]], Field(min_length=2, max_length=2)]
        | None,
        Field(description="After the first stage, and in all."),
    ] = None,
    treatment_responses: ByStage = (),
    control_responses: ByStage = (),
    power: Annotated[Probability | None, Field(description="To search for the sizes.")] = None,
    max_per_arm: Annotated[
        Annotated[Count, Field(ge=2, le=150)] | None, Field(description="The limit of the search.")
    ] = None,
) -> RandomizedPhaseTwo:
    """A two-stage 1:1 trial with Fisher's exact test: its design, behavior and decision.

    Jung and Sargent (2014). The optimal design has the least expected size under the null, and
    the minimax design the least maximum size.
    """
    rates = treatment_rate, control_rate
    if subjects_per_arm is None:
        if power is None or max_per_arm is None or treatment_responses or control_responses:
            raise InputError("subjects_per_arm: is required, or power and max_per_arm to search.")
        if treatment_rate <= control_rate:
            raise InputError(f"treatment_rate: must be above control_rate, {control_rate:g}.")
        rule = TwoStageFisher(1, 1, continue_difference, alpha)
        tests = list(_improving(rule, rates, power, max_per_arm))
        if not tests:
            raise InputError(f"max_per_arm: no design of up to {max_per_arm} has that power.")
        return RandomizedPhaseTwo(optimal=_rated(tests[-1], rates), minimax=_rated(tests[0], rates))
    if power is not None or max_per_arm is not None:
        raise InputError("subjects_per_arm: cannot go with power or max_per_arm, which search.")
    first, total = subjects_per_arm
    if first >= total:
        raise InputError(f"subjects_per_arm: are cumulative, so {total} must be above {first}.")
    if continue_difference > first:
        raise InputError(f"continue_difference: {first} subjects an arm cannot give that lead.")
    test = TwoStageFisher(first, total - first, continue_difference, alpha)
    decision, p_value = _decided(test, treatment_responses, control_responses)
    rated = _rated(test, rates)
    return RandomizedPhaseTwo(
        subjects_per_arm=rated.subjects_per_arm,
        attained_alpha=rated.attained_alpha,
        attained_power=rated.attained_power,
        early_stop_null=rated.early_stop_null,
        expected_per_arm_null=rated.expected_per_arm_null,
        decision=decision,
        p_value=p_value,
    )


def _decided(
    test: TwoStageFisher, treated: Sequence[int], control: Sequence[int]
) -> tuple[Decision | None, float | None]:
    """The decision and any p-value, from the responses of the stages so far."""
    sizes = [test.first, test.second][: max(len(treated), len(control))]
    check_counts("treatment_responses", treated, sizes, "stage so far")
    check_counts("control_responses", control, sizes, "stage so far")
    if not sizes:
        return None, None
    stages = [
        ((size, size), (of_control, of_treated))
        for size, of_control, of_treated in zip(sizes, control, treated, strict=True)
    ]
    return decide(stages, Fraction(test.difference, test.first), test.alpha)


def _rated(test: TwoStageFisher, rates: tuple[float, float]) -> RandomizedDesign:
    """A design with its operating characteristics. `rates` are the treatment's and control's."""
    going_on = test.going_on(rates[1], rates[1])
    return RandomizedDesign(
        subjects_per_arm=(test.first, test.first + test.second),
        attained_alpha=test.power(rates[1], rates[1]),
        attained_power=test.power(*rates),
        early_stop_null=1 - going_on,
        expected_per_arm_null=test.first + going_on * test.second,
    )


def _improving(
    rule: TwoStageFisher, rates: tuple[float, float], power: float, most: int
) -> Iterator[TwoStageFisher]:
    """By size, the best design wherever it beats every smaller one: minimax first, optimal last."""
    first_stages = [replace(rule, first=first) for first in range(1, most)]
    going_on = {
        test.first: test.going_on(rates[1], rates[1])
        for test in first_stages
        if test.going_on(*rates) * SLACK >= power
    }
    least_expected = np.inf
    for size in range(2, most + 1):
        # The test holds alpha at any common rate, so also at the one hardest to tell apart.
        common, treated, control = (mass(size, rate) for rate in (sum(rates) / 2, *rates))
        null, target = np.outer(common, common).ravel(), np.outer(treated, control).ravel()
        if best_power(null, target, rule.alpha + 1e-12) < power:
            continue
        expected = {n: n + chance * (size - n) for n, chance in going_on.items() if n < size}
        for first in sorted(expected, key=expected.__getitem__):
            if expected[first] >= least_expected - 1e-10:
                break
            test = replace(rule, first=first, second=size - first)
            promising = test.power(*rates, neglect=_SCREEN) + _SCREEN >= power
            if promising and test.power(*rates) * SLACK >= power:
                least_expected = expected[first]
                yield test
