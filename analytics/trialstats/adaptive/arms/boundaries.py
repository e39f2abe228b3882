"""The `multi-arm-boundaries` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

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
from trialstats.results import Floats, Result, or_none
from trialstats.sequential.design import Binding
from trialstats.sequential.schedule import Bounds, increasing, planned_timing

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
    lower, upper, spent = _solved(design, fractions)
    some = each = None
    if differences is not None and subjects_per_arm:
        drifts = unit_drifts(differences, sd, allocation_ratio, treatment_arms)
        some, each = power_of(
            drifts * math.sqrt(subjects_per_arm), allocation_ratio, fractions, lower, upper
        )
    return MultiArmBoundaries(
        efficacy_z=or_none(upper),
        futility_z=or_none(lower[: len(futility.z or timing[1:])]) if futility else None,
        cumulative_alpha=tuple(spent),
        power_any=some,
        rejection_probabilities=None if each is None else tuple(each),
    )


def _solved(design: MultiArmDesign, fractions: Floats) -> tuple[Floats, Floats, Floats]:
    """The bounds, and the alpha spent. A spending function short of 1 leaves alpha for later."""
    looks, listed = len(fractions), (design.futility.z or ()) if design.futility else ()
    if not design.efficacy.follows_information or math.isclose(fractions[-1], 1):
        plan, futility = design.plan(fractions), design.rules(design.futility_rule, fractions)
        lower, upper = plan.lower, plan.upper
    else:
        if (fractions[:-1] >= 1).any():
            raise InputError("timing: has a look after the one that reached 1.")
        if len(listed) != looks or fractions[-1] > 1:
            design.check_lengths(looks)
        steps = list(enumerate(fractions.tolist()))
        efficacy = [design.efficacy_rule(t, k, final=t > 1) for k, t in steps]
        futility = [design.futility_rule(t, k, final=k >= len(listed)) for k, t in steps]
        lower, upper = design.solve(fractions, efficacy, futility, 0.0)
    return lower, upper, design.cumulative_alpha(fractions, futility, lower, upper)
