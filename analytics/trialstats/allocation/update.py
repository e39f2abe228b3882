"""Response-adaptive randomization: the `allocation-update` calculator."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from trialstats.allocation.ratios import allocate, lacks_needed_sd
from trialstats.allocation.rules import AllocationRule, check_min_probability
from trialstats.arguments import Number, Probability, Proportion, Tally, checked
from trialstats.compare.significance import HigherIsBetter
from trialstats.compare.summaries import Endpoint, Summaries, Summary
from trialstats.errors import InputError
from trialstats.results import Result


class ArmSoFar(Summary):
    """`randomized` includes those without data. `z` replaces the acceleration rule's own."""

    randomized: Tally | None = None
    open: bool = True
    z: Number | None = None


class AllocationUpdate(Result):
    """Lists are by arm. All but `probabilities` belong to one rule, and are None in the burn-in."""

    probabilities: tuple[float, ...]
    z: tuple[float, ...] | None = None
    promising: tuple[bool, ...] | None = None
    probability_best: tuple[float, ...] | None = None
    target: tuple[float, ...] | None = None


@checked
def allocation_update(
    *,
    endpoint: Endpoint,
    arms: Annotated[
        Sequence[ArmSoFar],
        Field(
            min_length=2,
            max_length=30,
            description="Control first. Each has subjects with responses, with mean and sd, or "
            "with events and exposure; perhaps randomized, open and z.",
        ),
    ],
    rule: Annotated[
        AllocationRule,
        Field(
            description="acceleration (threshold_z, allocation_ratio), probability-best "
            "(tempering or max_subjects, prior), neyman or rsihr (gamma)."
        ),
    ],
    higher_is_better: HigherIsBetter = True,
    control_share: Annotated[
        Probability | None, Field(description="The control's probability, if it is fixed.")
    ] = None,
    min_probability: Annotated[Proportion, Field(description="Of an arm that competes.")] = 0.0,
    burn_in: Annotated[
        Tally, Field(description="Subjects with data that each open arm needs first.")
    ] = 0,
) -> AllocationUpdate:
    """The probabilities with which the next subjects are randomized, from the outcomes so far.

    Garcia (2015); Thall and Wathen (2007); Rosenberger and others (2001); Hu and Zhang (2004).
    The probabilities reveal the effect: keep them closed. Each update starts a period, and the
    analysis must be stratified by it.
    """
    rule.check(endpoint)
    named = {f"arms, item {number}": arm for number, arm in enumerate(arms, start=1)}
    summaries = Summaries.checked(endpoint, named)
    is_open = np.array([arm.open for arm in arms])
    randomized = [arm.subjects if arm.randomized is None else arm.randomized for arm in arms]
    for (where, arm), count in zip(named.items(), randomized, strict=True):
        if count < arm.subjects:
            raise InputError(
                f"{where}.randomized: {count} is fewer than the {arm.subjects} subjects with data."
            )
    if not is_open[0]:
        raise InputError("arms, item 1.open: the control cannot be closed.")
    if not is_open[1:].any():
        raise InputError("arms: at least one experimental arm must be open.")
    check_min_probability(int(is_open.sum()), control_share, min_probability)
    lacking = lacks_needed_sd(summaries, is_open, rule, control_share)
    if lacking.any() and (summaries.subjects[is_open] >= burn_in).all():
        raise InputError(
            f"arms, item {lacking.argmax() + 1}: {rule.family} needs 2 or more subjects and an sd "
            "above 0. Set burn_in to wait for them."
        )
    allocation = allocate(
        summaries,
        is_open,
        rule,
        randomized=randomized,
        z=[np.nan if arm.z is None else arm.z for arm in arms],
        higher_is_better=higher_is_better or endpoint == "survival",
        control_share=control_share,
        min_probability=min_probability,
        burn_in=burn_in,
    )
    probabilities = allocation.probabilities.tolist()
    if not allocation.adapted:
        return AllocationUpdate(probabilities=probabilities)
    return AllocationUpdate(
        probabilities=probabilities,
        z=_by_arm(allocation.z),
        promising=_by_arm(allocation.promising),
        probability_best=_by_arm(allocation.probability_best),
        target=_by_arm(allocation.target),
    )


def _by_arm(values: np.ndarray | None) -> tuple[Any, ...] | None:
    return None if values is None else tuple(values.tolist())
