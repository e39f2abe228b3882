"""The `single-arm-decision` calculator."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from trialstats.arguments import Tally, checked
from trialstats.early_phase.binomial import (
    ExactAlpha,
    NullRate,
    Responses,
    TargetRate,
    check_count,
    check_rates,
)
from trialstats.early_phase.single_arm.cutoffs import design_at_attained_sizes
from trialstats.early_phase.single_arm.design import AnyDesign, Decision, SingleArmDesign, Size
from trialstats.errors import InputError
from trialstats.results import Result


class SingleArmDecision(Result):
    """`inevitable` is the decision that no outcome still to come can change."""

    decision: Decision
    inevitable: Literal["futility", "efficacy", "none"]
    conditional_power: float
    conditional_error: float
    design: SingleArmDesign
    attained_alpha: float
    attained_power: float


@checked
def single_arm_decision(
    *,
    design: AnyDesign,
    null_rate: NullRate,
    target_rate: TargetRate,
    subjects: Annotated[Tally, Field(description="Evaluated so far, in order of enrollment.")],
    responses: Responses,
    attained_subjects: Annotated[
        Annotated[Sequence[Size], Field(min_length=1, max_length=500)] | None,
        Field(description="Cumulative sizes unlike the plan, chosen without regard to responses."),
    ] = None,
    alpha: Annotated[ExactAlpha | None, Field(description="To hold at the attained sizes.")] = None,
) -> SingleArmDecision:
    """Whether a single-arm trial stops today, and its chance of success if it goes on.

    Earlier looks count as passed.
    """
    check_rates(null_rate, target_rate)
    check_count("responses", responses, subjects)
    if attained_subjects:
        if alpha is None:
            raise InputError("alpha: is required with attained_subjects.")
        design = design_at_attained_sizes(design, attained_subjects, null_rate, alpha)
    if subjects > design.subjects[-1]:
        raise InputError(
            f"subjects: {subjects} is beyond the last look, at {design.subjects[-1]}. "
            "If the trial ran over, give attained_subjects."
        )
    return SingleArmDecision(
        decision=design.decision(subjects, responses),
        inevitable=design.inevitable(subjects, responses),
        conditional_power=design.endings(target_rate, subjects, responses).success_probability,
        conditional_error=design.endings(null_rate, subjects, responses).success_probability,
        design=design,
        attained_alpha=design.endings(null_rate).success_probability,
        attained_power=design.endings(target_rate).success_probability,
    )
