"""Phase II/III trials: the `seamless-design` and `seamless-reestimation` calculators."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.adaptive.arms.arguments import (
    ArmRatio,
    Differences,
    FamilyAlpha,
    OutcomeSd,
    TreatmentArms,
    unit_drift,
    unit_drifts,
)
from trialstats.adaptive.arms.resizing import second_stage
from trialstats.adaptive.arms.selection import SeamlessTest, SelectionDesign
from trialstats.adaptive.promising import Z
from trialstats.arguments import Count, Number, Probability, Proportion, checked
from trialstats.errors import InputError
from trialstats.results import Result

_TWO_STAGES = Field(min_length=2, max_length=2, description="Of one experimental arm, by stage.")


class SeamlessDesign(Result):
    """`power` is the chance of selecting and rejecting an arm of the largest true difference."""

    critical_z: float | None = None
    p_value: float | None = None
    power: float | None = None
    selection_probabilities: tuple[float, ...] | None = None
    rejection_probabilities: tuple[float, ...] | None = None


class SeamlessReestimation(Result):
    """`futile` is advice, and leaves the size as planned."""

    planned_critical_z: float
    conditional_error: float
    planned_conditional_power: float
    futile: bool
    stage_two_subjects: int
    critical_z: float
    conditional_power: float


@checked
def seamless_design(
    *,
    treatment_arms: TreatmentArms,
    stage_subjects: Annotated[Sequence[Annotated[Number, Field(ge=1e-3, le=1e9)]], _TWO_STAGES],
    alpha: FamilyAlpha = 0.025,
    allocation_ratio: ArmRatio = 1.0,
    test: Annotated[
        SeamlessTest, Field(description="pooled, inverse-normal, fisher or separate.")
    ] = "pooled",
    differences: Differences = None,
    sd: OutcomeSd = 1.0,
    z: Annotated[Z | None, Field(description="Of both stages pooled, for its p-value.")] = None,
) -> SeamlessDesign:
    """The critical value and power of a phase II/III trial that goes on with its best arm.

    Liu (2015). Only the pooled test has a critical value and a p-value. The selected arm's plain
    estimate is biased upward under every test.
    """
    first, second = stage_subjects
    design = SelectionDesign(treatment_arms, first, second, alpha, allocation_ratio)
    critical_z = None
    p_value = None
    if test == "pooled":
        critical_z = design.critical_z
        p_value = None if z is None else float(design.p_value(z))
    elif differences is None:
        raise InputError(f"differences: is required, since the {test} test gives only power.")
    if differences is None:
        return SeamlessDesign(critical_z=critical_z, p_value=p_value)
    drifts = unit_drifts(differences, sd, allocation_ratio, treatment_arms)
    selected, rejected = design.selection_and_rejection(drifts, test)
    is_best = np.isclose(differences, max(differences), rtol=1e-12, atol=0)
    return SeamlessDesign(
        critical_z=critical_z,
        p_value=p_value,
        power=min(rejected[is_best].sum(), 1),
        selection_probabilities=tuple(selected),
        rejection_probabilities=tuple(rejected),
    )


@checked
def seamless_reestimation(
    *,
    treatment_arms: TreatmentArms,
    stage_subjects: Annotated[Sequence[Count], _TWO_STAGES],
    z: Annotated[Z, Field(description="The selected arm's statistic after the first stage.")],
    difference: Annotated[
        Number | None, Field(description="The benefit assumed; by default, the one estimated.")
    ] = None,
    sd: OutcomeSd = 1.0,
    power: Annotated[Probability, Field(description="The conditional power aimed at.")] = 0.8,
    max_stage_two_subjects: Annotated[
        Count | None, Field(description="By default, three times those planned.")
    ] = None,
    futility_conditional_power: Annotated[
        Proportion, Field(description="Below this at the planned size, going on is futile.")
    ] = 0.0,
    never_lower_critical_z: Annotated[
        bool, Field(description="Keep the planned bound if the new one is lower.")
    ] = False,
    alpha: FamilyAlpha = 0.025,
    allocation_ratio: ArmRatio = 1.0,
) -> SeamlessReestimation:
    """A seamless trial's second stage resized, and the bound that keeps its family-wise error.

    Denne (2001); Liu (2015). Selection makes the estimated benefit optimistic. The new size
    reveals z: keep it closed.
    """
    first, planned = stage_subjects
    max_subjects = max_stage_two_subjects or 3 * planned
    if max_subjects < planned:
        raise InputError(f"max_stage_two_subjects: must be at least the {planned} planned.")
    design = SelectionDesign(treatment_arms, first, planned, alpha, allocation_ratio)
    drift = None
    if difference is not None:
        drift = unit_drift("difference", difference, sd, allocation_ratio)
    stage = second_stage(
        design,
        z,
        max_subjects=max_subjects,
        power=power,
        drift=drift,
        futility_power=futility_conditional_power,
        never_lower=never_lower_critical_z,
    )
    return SeamlessReestimation(
        planned_critical_z=design.critical_z,
        conditional_error=float(stage.conditional_error),
        planned_conditional_power=float(stage.planned_conditional_power),
        futile=bool(stage.futile),
        stage_two_subjects=int(stage.subjects),
        critical_z=float(stage.critical_z),
        conditional_power=float(stage.conditional_power),
    )
