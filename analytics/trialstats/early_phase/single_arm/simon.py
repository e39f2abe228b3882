"""The `simon-design` calculator."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Count, Probability, Proportion, checked
from trialstats.early_phase.binomial import ExactAlpha, NullRate, TargetRate, check_rates
from trialstats.early_phase.single_arm.design import SingleArmDesign
from trialstats.early_phase.single_arm.search import Candidate, TwoStageSearch
from trialstats.errors import InputError
from trialstats.results import Result

_MAX_WITH_EFFICACY = 300


class RatedDesign(SingleArmDesign):
    """`weight_range` has the weights on the maximum size for which an admissible design is best."""

    attained_alpha: float
    attained_power: float
    early_stop_null: float
    expected_subjects_null: float
    expected_subjects_target: float
    weight_range: tuple[float, float] | None


class SimonDesign(Result):
    """`admissible` runs from the minimax design to the optimal one.

    `weighted` is the one of them that is best for `weight`, if that was given.
    """

    optimal: RatedDesign
    minimax: RatedDesign
    balanced: RatedDesign | None
    single_stage: RatedDesign | None
    admissible: tuple[RatedDesign, ...]
    weighted: RatedDesign | None = None


@checked
def simon_design(
    *,
    null_rate: NullRate,
    target_rate: TargetRate,
    alpha: ExactAlpha,
    power: Annotated[Probability, Field(description="At the target rate.")],
    max_subjects: Annotated[
        Count, Field(ge=2, le=500, description="The limit of the search.")
    ] = 100,
    efficacy_stop: Annotated[
        bool, Field(description="Whether the first stage may also stop for efficacy.")
    ] = False,
    weight: Annotated[
        Proportion | None,
        Field(description="On the maximum size, against the expected one, to choose a design."),
    ] = None,
) -> SimonDesign:
    """The best two-stage rules for one arm: optimal, minimax, balanced and admissible.

    Simon (1989); Jung and others (2004). The optimal rule has the least expected size at the null
    rate or, with efficacy_stop, averaged over both rates. It is optimal up to max_subjects: if it
    comes close to that, search further.
    """
    check_rates(null_rate, target_rate)
    if power <= alpha:
        raise InputError("power: must be above alpha.")
    if efficacy_stop and max_subjects > _MAX_WITH_EFFICACY:
        raise InputError(f"max_subjects: must be at most {_MAX_WITH_EFFICACY} with efficacy_stop.")
    search = TwoStageSearch(null_rate, target_rate, alpha, power, max_subjects, efficacy_stop)
    hull = _lower_hull(search.frontier())
    single = search.single_stage()
    if not hull:
        hint = f" A single stage needs {single.subjects[0]}." if single else ""
        raise InputError(
            f"max_subjects: no two-stage design of up to {max_subjects} subjects has that alpha "
            f"and power. Raise it.{hint}"
        )

    def rated(design: SingleArmDesign, weights: tuple[float, float] | None = None) -> RatedDesign:
        null, target = design.endings(null_rate), design.endings(target_rate)
        return RatedDesign(
            subjects=design.subjects,
            futility_responses=design.futility_responses,
            efficacy_responses=design.efficacy_responses,
            attained_alpha=null.success_probability,
            attained_power=target.success_probability,
            early_stop_null=null.chance(null.subjects < design.subjects[-1]),
            expected_subjects_null=null.expected_subjects,
            expected_subjects_target=target.expected_subjects,
            weight_range=weights,
        )

    tie_weights = [1, *(_tie_weight(*pair) for pair in pairwise(hull)), 0]
    balanced = search.balanced()
    return SimonDesign(
        optimal=rated(hull[-1].design),
        minimax=rated(hull[0].design),
        balanced=rated(balanced.design) if balanced else None,
        single_stage=rated(single) if single else None,
        admissible=tuple(
            rated(found.design, (low, high))
            for found, (high, low) in zip(hull, pairwise(tie_weights), strict=True)
        ),
        weighted=None if weight is None else rated(_best_for(weight, hull).design),
    )


def _best_for(weight: float, hull: Sequence[Candidate]) -> Candidate:
    """The design with the least weighted size; the smaller if two tie."""
    return min(
        hull, key=lambda found: weight * found.design.subjects[-1] + (1 - weight) * found.expected
    )


def _lower_hull(frontier: Sequence[Candidate]) -> list[Candidate]:
    """The admissible designs: the lower convex hull of expected size against maximum size."""
    hull: list[Candidate] = []
    for found in frontier:
        while len(hull) > 1 and _tie_weight(hull[-2], hull[-1]) <= _tie_weight(hull[-1], found):
            hull.pop()
        hull.append(found)
    return hull


def _tie_weight(smaller: Candidate, larger: Candidate) -> float:
    """The weight on the maximum size, against the expected one, at which two designs tie."""
    saved = smaller.expected - larger.expected
    return saved / (saved + larger.design.subjects[-1] - smaller.design.subjects[-1])
