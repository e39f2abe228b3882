"""Group sequential bounds for several arms: the `multi-arm-boundaries` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from trialstats.adaptive.arms.arguments import (
    ArmRatio,
    Differences,
    FamilyAlpha,
    OutcomeSd,
    TreatmentArms,
    unit_drifts,
)
from trialstats.adaptive.arms.crossing import rejection_probabilities
from trialstats.adaptive.arms.design import ArmBoundary, MultiArmDesign
from trialstats.arguments import Positive, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result, or_none
from trialstats.sequential.design import Binding
from trialstats.sequential.schedule import Bounds, increasing, planned_timing
from trialstats.sequential.spending import Rule

_MAX_PASSES = 200  # distinct differences times looks, each of which is an integration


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
        ArmBoundary, Field(description="Any family that boundaries takes, or triangular.")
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
    if len(set(differences or ())) * len(timing) > _MAX_PASSES:
        raise InputError(
            f"differences: with {len(timing)} looks, at most {_MAX_PASSES // len(timing)} of them "
            "can be distinct."
        )
    fractions = planned_timing(timing, None) if efficacy.classical else increasing("timing", timing)
    lower, upper, cumulative_alpha = _solve(design, fractions)

    power_any = None
    power_by_arm = None
    if differences is not None and subjects_per_arm:
        drifts = unit_drifts(differences, sd, allocation_ratio, treatment_arms)
        power_any, power_by_arm = rejection_probabilities(
            drifts * math.sqrt(subjects_per_arm), allocation_ratio, fractions, lower, upper
        )
    futility_z = None
    if futility:
        looks_with_futility = len(futility.z) if futility.z else len(timing) - 1
        futility_z = or_none(lower[:looks_with_futility])
    return MultiArmBoundaries(
        efficacy_z=or_none(upper),
        futility_z=futility_z,
        cumulative_alpha=tuple(cumulative_alpha),
        power_any=power_any,
        rejection_probabilities=None if power_by_arm is None else tuple(power_by_arm),
    )


def _solve(design: MultiArmDesign, fractions: Floats) -> tuple[Floats, Floats, Floats]:
    """The lower and upper bounds, and the alpha spent by each look."""
    if not design.efficacy.follows_information or math.isclose(fractions[-1], 1):
        plan = design.plan(fractions)
        futility = design.rules(design.futility_rule, fractions)
        lower, upper = plan.lower, plan.upper
    else:
        efficacy, futility = _rules_as_observed(design, fractions)
        lower, upper = design.solve(fractions, efficacy, futility, 0.0)
    return lower, upper, design.cumulative_alpha(fractions, futility, lower, upper)


def _rules_as_observed(design: MultiArmDesign, fractions: Floats) -> tuple[list[Rule], list[Rule]]:
    """The efficacy and futility rules of a spending design whose last fraction is not 1.

    Short of 1, alpha is left for later looks. Past 1, the last look spends all that is left.
    """
    if (fractions[:-1] >= 1).any():
        raise InputError("timing: has a look after the one that reached 1.")
    futility_bounds = len(design.futility.z or ()) if design.futility else 0
    if futility_bounds != len(fractions) or fractions[-1] > 1:
        design.check_lengths(len(fractions))
    looks = list(enumerate(fractions.tolist()))
    efficacy = [design.efficacy_rule(t, look, final=t > 1) for look, t in looks]
    futility = [design.futility_rule(t, look, final=look >= futility_bounds) for look, t in looks]
    return efficacy, futility
