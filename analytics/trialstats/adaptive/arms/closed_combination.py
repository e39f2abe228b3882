"""Several arms tested over several stages: the `closed-combination-test` calculator."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.adaptive.arms.arguments import ArmRatio, FamilyAlpha
from trialstats.adaptive.arms.closure import (
    MAX_CLOSED_ARMS,
    Intersection,
    closed_fisher_p_values,
    closed_test,
    intersections,
)
from trialstats.adaptive.arms.dunnett import correlation
from trialstats.adaptive.promising import Z
from trialstats.arguments import Proportion, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.sequential.schedule import Timing, planned_timing, region, require_length

_STAGES = Field(min_length=1, max_length=50)


class ClosedCombinationTest(Result):
    """`global_p_values` is by stage, and the rest by arm. `rejected_at` is 0 until an arm falls."""

    rejected: tuple[bool, ...]
    adjusted_p_values: tuple[float, ...] | None = None
    rejected_at: tuple[int, ...] | None = None
    global_p_values: tuple[float, ...]


@checked
def closed_combination_test(
    *,
    z: Annotated[
        Annotated[Sequence[Sequence[Z | None]], _STAGES] | None,
        Field(description="For each stage, a list by arm from its own subjects; null if dropped."),
    ] = None,
    p_values: Annotated[
        Annotated[Sequence[Sequence[Proportion | None]], _STAGES] | None,
        Field(description="One-sided, in place of z."),
    ] = None,
    intersection: Annotated[
        Intersection, Field(description="dunnett, simes, bonferroni or sidak.")
    ] = "dunnett",
    combination: Annotated[
        Literal["inverse-normal", "fisher"], Field(description="inverse-normal or fisher.")
    ] = "inverse-normal",
    timing: Timing = None,
    allocation_ratio: ArmRatio = 1.0,
    alpha: FamilyAlpha = 0.025,
    efficacy_z: Annotated[
        Sequence[Z | None] | None,
        Field(description="A two-arm trial's bound at each planned look, to reject early."),
    ] = None,
) -> ClosedCombinationTest:
    """Which arms beat control, whatever was changed between the stages.

    Bauer and Kieser (1999). One stage gives the tests of Holm and Hommel and the step-down test
    of Dunnett. That one assumes a single ratio throughout: after ratio updates, use simes.
    """
    if (z is None) == (p_values is None):
        raise InputError("z: is required, or p_values, but not both.")
    if z:
        stage_z = _by_stage_and_arm("z", z)
    else:
        stage_z = -ndtri(_by_stage_and_arm("p_values", p_values or ()))
    stages = len(stage_z)
    rho = correlation(allocation_ratio)
    equal_looks = None if timing else max(stages, len(efficacy_z or ()))
    fractions = planned_timing(timing, equal_looks)
    if stages > len(fractions):
        raise InputError(f"timing: has {len(fractions)} values, but {stages} stages are given.")
    _, global_z = next(intersections(stage_z, intersection, rho))
    global_p_values = tuple(ndtr(-global_z))

    if efficacy_z is not None:
        if combination == "fisher":
            raise InputError("efficacy_z: is only for the inverse-normal combination.")
        _, bounds = region(len(fractions), efficacy_z, None, 1)
        rejected_at = closed_test(
            stage_z, fractions, bounds, intersection=intersection, allocation_ratio=allocation_ratio
        ).rejected_at
        return ClosedCombinationTest(
            rejected=(rejected_at > 0).tolist(),
            rejected_at=rejected_at.tolist(),
            global_p_values=global_p_values,
        )

    if stages < len(fractions):
        raise InputError(
            f"timing: plans {len(fractions)} stages, but only {stages} can be combined so far. "
            "An interim look needs efficacy_z."
        )
    if combination == "fisher":
        adjusted_p = closed_fisher_p_values(stage_z, intersection, rho)
    else:
        closed = closed_test(
            stage_z, fractions, intersection=intersection, allocation_ratio=allocation_ratio
        )
        adjusted_p = ndtr(-closed.adjusted_z[-1])
    return ClosedCombinationTest(
        rejected=(adjusted_p <= alpha * (1 + 1e-12)).tolist(),
        adjusted_p_values=tuple(adjusted_p),
        global_p_values=global_p_values,
    )


def _by_stage_and_arm(name: str, stages: Sequence[Sequence[float | None]]) -> Floats:
    """The argument `name` as an array with NaN for a dropped arm, once its shape is checked."""
    arms = len(stages[0])
    if not 1 <= arms <= MAX_CLOSED_ARMS:
        raise InputError(f"{name}: must have 1 to {MAX_CLOSED_ARMS} arms, not {arms}.")
    for number, stage in enumerate(stages, start=1):
        require_length(f"{name}, item {number}", stage, arms, "with null for a dropped arm")
    return np.array(stages, dtype=float)
