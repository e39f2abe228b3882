"""The `stratified-single-arm` calculator."""

import functools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Probability, Tally, checked
from trialstats.early_phase.binomial import ExactAlpha, check_counts, mass
from trialstats.early_phase.single_arm.cutoffs import final_cutoff, success_by_cutoff
from trialstats.early_phase.single_arm.design import MAX_SUBJECTS, Decision
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.sequential.schedule import require_length

Rates = Annotated[
    Sequence[Probability], Field(min_length=1, max_length=100, description="By stratum.")
]


class StratifiedSingleArm(Result):
    futility_responses: tuple[int, ...]
    early_stop_null: float
    attained_alpha: float | None
    attained_power: float | None
    decision: Decision | None


@checked
def stratified_single_arm(
    *,
    null_rates: Rates,
    target_rates: Rates,
    stage_subjects: Annotated[
        Sequence[Sequence[Tally]],
        Field(min_length=1, max_length=2, description="For each stage, its subjects by stratum."),
    ],
    alpha: ExactAlpha,
    stage_responses: Annotated[
        Sequence[Tally], Field(description="Of each stage by itself, over all strata.")
    ] = (),
) -> StratifiedSingleArm:
    """A two-stage trial's cutoffs for the mix of patients that it really enrolled.

    Jung, Chang and Kang (2012). Plan the sizes with simon-design, at the rates averaged over the
    expected mix.
    """
    require_length("target_rates", target_rates, len(null_rates), "as null_rates has")
    for number, stage in enumerate(stage_subjects, start=1):
        name = f"stage_subjects, item {number}"
        require_length(name, stage, len(null_rates), "one for each stratum")
        if not 1 <= sum(stage) <= MAX_SUBJECTS:
            raise InputError(f"{name}: must have 1 to {MAX_SUBJECTS} subjects, not {sum(stage)}.")
    sizes = [sum(stage) for stage in stage_subjects][: len(stage_responses)]
    check_counts("stage_responses", stage_responses, sizes, "stage")
    null, target = (
        [_total(stage, rates) for stage in stage_subjects] for rates in (null_rates, target_rates)
    )
    futile = math.floor(np.dot(stage_subjects[0], null_rates) + 1e-9)
    cutoffs = [futile]
    error = power = None
    if len(stage_subjects) == 2:
        final = final_cutoff(null[0], null[1], futile, alpha)
        cutoffs.append(final)
        error, power = (success_by_cutoff(a, b, futile)[final] for a, b in (null, target))
    decision: Decision | None = None
    if stage_responses:
        passed = np.cumsum(stage_responses) > cutoffs[: len(stage_responses)]
        if not passed.all():
            decision = "futility"
        elif len(passed) == 2:
            decision = "efficacy"
        else:
            decision = "continue"
    return StratifiedSingleArm(
        futility_responses=tuple(cutoffs),
        early_stop_null=min(null[0][: futile + 1].sum(), 1),
        attained_alpha=error,
        attained_power=power,
        decision=decision,
    )


def stagewise_p_value(
    stage_subjects: Sequence[Sequence[int]], null_rates: Sequence[float], futile: int, total: int
) -> float:
    """The p-value of a trial that ended with `total` responses, after the stages given."""
    first, *second = (_total(stage, null_rates) for stage in stage_subjects)
    if not second:
        return min(float(first[total:].sum()), 1.0)
    return float(success_by_cutoff(first, second[0], futile)[max(total - 1, 0)])


def _total(sizes: Sequence[int], rates: Sequence[float]) -> Floats:
    """The distribution of a stage's responses, summed over its strata."""
    return functools.reduce(np.convolve, map(mass, sizes, rates))
