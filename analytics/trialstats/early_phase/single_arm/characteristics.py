"""The `single-arm-characteristics` calculator."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Proportion, checked
from trialstats.early_phase.single_arm.design import AnyDesign
from trialstats.results import Result


class SingleArmCharacteristics(Result):
    """Each has a value for each rate. An early stop may be for either reason."""

    success_probability: tuple[float, ...]
    early_stop_probability: tuple[float, ...]
    expected_subjects: tuple[float, ...]
    mle_bias: tuple[float, ...]


@checked
def single_arm_characteristics(
    *,
    design: AnyDesign,
    rates: Annotated[
        Sequence[Proportion],
        Field(min_length=1, max_length=201, description="True response rates."),
    ],
) -> SingleArmCharacteristics:
    """How a single-arm stopping rule behaves at each true response rate, exactly."""
    rows = []
    for rate in rates:
        ends = design.endings(rate)
        early = ends.chance(ends.subjects < design.subjects[-1])
        rows.append(
            (ends.success_probability, early, ends.expected_subjects, ends.expected_rate - rate)
        )
    success, early_stop, subjects, bias = zip(*rows, strict=True)
    return SingleArmCharacteristics(
        success_probability=success,
        early_stop_probability=early_stop,
        expected_subjects=subjects,
        mle_bias=bias,
    )
