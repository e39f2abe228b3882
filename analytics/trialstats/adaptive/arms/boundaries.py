"""The `multi-arm-boundaries` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.adaptive.arms.crossing import power_of
from trialstats.adaptive.arms.design import ArmBoundary, MultiArmDesign
from trialstats.adaptive.arms.inputs import (
    ArmRatio,
    Differences,
    FamilyAlpha,
    OutcomeSd,
    TreatmentArms,
    unit_drifts,
)
from trialstats.arguments import Positive, checked
from trialstats.errors import InputError
from trialstats.results import Result, or_none
from trialstats.sequential.design import Binding
from trialstats.sequential.observed import observe
from trialstats.sequential.schedule import Bounds, increasing, planned_timing


class MultiArmBoundaries(Result):
    """Bounds and the family-wise alpha are by look, and `rejection_probabilities` by arm."""

    efficacy_z: Bounds
    futility_z: Bounds | None
    cumulative_alpha: tuple[float, ...]
    power_any: float | None = None
    rejection_probabilities: tuple[float, ...] | None = None


@checked
def multi_arm_boundaries(
    *,
    treatment_arms: TreatmentArms,
    timing: Annotated[
        Sequence[Annotated[Positive, Field(ge=1e-6, le=10)]],
        Field(
            min_length=1,
            max_length=20,
            description="Information fractions: planned or, for a spending function, observed.",
        ),
    ],
    efficacy: Annotated[
        ArmBoundary, Field(description="A family of two-arm boundaries, or triangular.")
    ],
    alpha: FamilyAlpha = 0.025,
    allocation_ratio: Annotated[ArmRatio, Field(le=100)] = 1.0,
    futility: Annotated[
        ArmBoundary | None, Field(description="fixed, or triangular if efficacy is too.")
    ] = None,
    binding: Binding = False,
    differences: Differences = None,
    sd: OutcomeSd = 1.0,
    subjects_per_arm: Annotated[
        Positive | None, Field(description="The maximum of an experimental arm, for the power.")
    ] = None,
) -> MultiArmBoundaries:
    """Group sequential bounds for several arms that share a control, and their power.

    Magirr, Jaki and Whitehead (2012). The family-wise error is held strongly, whether or not the
    other arms go on after a rejection. The allocation ratio must not change.
    """
    design = MultiArmDesign.of(
        treatment_arms,
        efficacy,
        alpha=alpha,
        allocation_ratio=allocation_ratio,
        futility=futility,
        binding=binding,
    )
    if (differences is None) != (subjects_per_arm is None):
        raise InputError("differences: and subjects_per_arm are both needed for the power.")
    fractions = increasing("timing", timing)
    if efficacy.follows_information and not math.isclose(timing[-1], 1):
        if (fractions[:-1] >= 1).any():
            raise InputError("timing: has a look after the one that reached 1.")
        seen = observe(design, fractions)
        futility_z, spent = seen.futility_z, seen.cumulative_alpha
        upper = np.array([math.inf if z is None else z for z in seen.efficacy_z])
        lower = np.array([-math.inf if z is None else z for z in futility_z or [None] * len(upper)])
    else:
        plan = design.plan(fractions := planned_timing(timing, None))
        lower, upper, rules = plan.lower, plan.upper, design.rules(design.futility_rule, fractions)
        futility_z = or_none(lower[:-1]) if futility else None
        spent = tuple(design.cumulative_alpha(fractions, rules, lower, upper))
    some = each = None
    if differences is not None and subjects_per_arm:
        drifts = unit_drifts(differences, sd, allocation_ratio, treatment_arms)
        some, each = power_of(
            drifts * math.sqrt(subjects_per_arm), allocation_ratio, fractions, lower, upper
        )
    return MultiArmBoundaries(
        efficacy_z=or_none(upper),
        futility_z=futility_z,
        cumulative_alpha=spent,
        power_any=some,
        rejection_probabilities=None if each is None else tuple(each),
    )
