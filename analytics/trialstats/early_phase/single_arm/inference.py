"""The `single-arm-inference` calculator."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Confidence, Tally, checked
from trialstats.early_phase.binomial import NullRate, above, check_counts
from trialstats.early_phase.single_arm.design import MAX_SUBJECTS, AnyDesign, SingleArmDesign, Size
from trialstats.early_phase.single_arm.estimators import (
    ResizedSecondStage,
    StoppingPoint,
    rate_where,
)
from trialstats.errors import InputError
from trialstats.results import Result


class SingleArmInference(Result):
    """`interval` is too short at its upper end; `exact_interval` always covers.

    That one and the two corrections for bias do not exist after a second stage of another size.
    """

    reject: bool
    p_value: float
    naive_p_value: float
    mle: float
    umvue: float
    median_estimate: float
    whitehead: float | None = None
    bias_subtracted: float | None = None
    interval: tuple[float, float]
    exact_interval: tuple[float, float] | None = None
    second_stage_needed: int | None = None


@checked
def single_arm_inference(
    *,
    design: AnyDesign,
    null_rate: NullRate,
    stage_responses: Annotated[
        Sequence[Tally],
        Field(min_length=1, description="Of each stage by itself, up to the one that stopped."),
    ],
    confidence: Confidence = 0.95,
    second_stage_subjects: Annotated[
        Size | None, Field(description="Of that stage by itself, if not as planned.")
    ] = None,
) -> SingleArmInference:
    """The p-value, estimates and intervals of a single-arm trial, allowing for its stopping rule.

    Whitehead (1986); Jung and Kim (2004); Koyama and Chen (2008). The test for a second stage of
    another size holds its level even if that size followed the first stage's responses. It can
    disagree with the attained_subjects of single-arm-decision, so a protocol must choose one.
    """
    sizes = [later - earlier for earlier, later in pairwise((0, *design.subjects))]
    planned = sizes[-1]
    stages = len(stage_responses)
    tail = (1 - confidence) / 2
    if second_stage_subjects:
        if not design.is_simon:
            raise InputError("second_stage_subjects: needs two stages, with no efficacy stop.")
        if sizes[0] + second_stage_subjects > MAX_SUBJECTS:
            raise InputError(f"second_stage_subjects: takes the trial past {MAX_SUBJECTS} in all.")
        sizes[1] = second_stage_subjects
    check_counts("stage_responses", stage_responses, sizes[:stages], "stage that was run")
    _check_path(design, stage_responses)
    outcome = StoppingPoint(design, design.subjects[stages - 1], sum(stage_responses))
    p_value: Callable[[float], float] = outcome.p_value
    reject = design.decision(outcome.subjects, outcome.responses) == "efficacy"
    needed = None
    as_planned = True
    if second_stage_subjects and stages == 2:
        resized = ResizedSecondStage(
            design, stage_responses[0], stage_responses[1], second_stage_subjects
        )
        needed = resized.needed(null_rate)
        if second_stage_subjects != planned:
            as_planned = False
            outcome = resized.outcome
            p_value = resized.p_value
            reject = stage_responses[1] >= needed

    mle = outcome.responses / outcome.subjects
    lower_limit = rate_where(p_value, tail)
    whitehead = bias_subtracted = exact_interval = None
    if as_planned:
        whitehead = rate_where(lambda rate: design.endings(rate).expected_rate, mle)
        bias_subtracted = 2 * mle - design.endings(mle).expected_rate
        exact_interval = lower_limit, rate_where(lambda rate: -outcome.tails(rate)[0], -tail)
    return SingleArmInference(
        reject=reject,
        p_value=p_value(null_rate),
        naive_p_value=float(above(outcome.responses - 1, outcome.subjects, null_rate)),
        mle=mle,
        umvue=outcome.umvue(),
        median_estimate=rate_where(p_value, 0.5),
        whitehead=whitehead,
        bias_subtracted=bias_subtracted,
        interval=(lower_limit, rate_where(p_value, 1 - tail)),
        exact_interval=exact_interval,
        second_stage_needed=needed,
    )


def _check_path(design: SingleArmDesign, stage_responses: Sequence[int]) -> None:
    """Refuse responses with which the trial would have stopped sooner, or not yet."""
    for look, total in enumerate(accumulate(stage_responses), start=1):
        size = design.subjects[look - 1]
        decision = design.decision(size, total)
        if decision == "continue" and look == len(stage_responses):
            raise InputError(
                f"stage_responses: with {total} of {size} the trial goes on. Give the next stage."
            )
        if decision != "continue" and look < len(stage_responses):
            raise InputError(
                f"stage_responses: with {total} of {size} the trial stops for {decision}, "
                f"so there is no stage {look + 1}."
            )
