"""The `sample-size-rates` calculator."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import bdtrc, ndtr

from trialstats.arguments import Probability, Sides, checked
from trialstats.compare.rates import restricted_mle
from trialstats.compare.significance import HigherIsBetter, Margin, Objective, checked_margin
from trialstats.errors import InputError
from trialstats.planning.compliance import Crossover, Loss, check_crossover
from trialstats.planning.event_model import Ratio
from trialstats.planning.means import variance_of
from trialstats.planning.sizing import (
    OptionalLooks,
    SampleSize,
    Size,
    SizingRequest,
    WantedPower,
    refuse_looks,
    subjects_of,
)
from trialstats.results import Integers
from trialstats.sequential.design import Alpha

Rate = Annotated[Probability | None, Field(description="A rate, between 0 and 1.")]
_MOST_EXACT = 100_000


@checked
def sample_size_rates(
    *,
    control_rate: Rate = None,
    treatment_rate: Rate = None,
    null_rate: Annotated[Rate, Field(description="For one arm, in place of control_rate.")] = None,
    target_rate: Annotated[Rate, Field(description="For one arm.")] = None,
    power: WantedPower = None,
    subjects: Size = None,
    test: Annotated[
        Literal["score", "wald", "arcsine", "exact"],
        Field(description="score, wald, arcsine, or for one arm exact."),
    ] = "score",
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    allocation_ratio: Ratio = 1.0,
    hypothesis: Objective = "superiority",
    margin: Margin = None,
    higher_is_better: HigherIsBetter = True,
    treatment_crossover: Crossover = 0.0,
    control_crossover: Crossover = 0.0,
    loss_fraction: Loss = 0.0,
    design: OptionalLooks = None,
) -> SampleSize:
    """The subjects for a comparison of rates, or the power that a number of them gives.

    The score test's variance under a margin is Farrington and Manning's (1990). There is no
    continuity correction.
    """
    null_margin = checked_margin(hypothesis, margin, sides)
    equivalence = hypothesis == "equivalence"
    request = SizingRequest(alpha, sides, power, subjects, design)
    analyzed_share = 1 - loss_fraction
    refuse_looks(design, "equivalence or the exact test", equivalence or test == "exact")
    ratio = allocation_ratio if control_rate or treatment_rate else None
    reference, experimental = (control_rate, treatment_rate) if ratio else (null_rate, target_rate)
    if reference is None or experimental is None or (ratio and (null_rate or target_rate)):
        raise InputError(
            "control_rate and treatment_rate: are required, or null_rate and target_rate."
        )
    check_crossover(treatment_crossover, control_crossover, 2 if ratio else 1)
    if (test in ("arcsine", "exact") and null_margin) or (test == "exact" and ratio):
        raise InputError("test: arcsine is only for superiority, and exact for that in one arm.")
    effect_name = "treatment_rate" if ratio else "target_rate"
    if min(reference, experimental) < 1e-12:
        raise InputError(f"{effect_name}: rates must be 1e-12 or more.")
    if not higher_is_better:
        reference, experimental = 1 - reference, 1 - experimental
    # Crossover moves each arm's rate toward the other's.
    reference, experimental = (
        reference + control_crossover * (experimental - reference),
        experimental + treatment_crossover * (reference - experimental),
    )
    if ratio:
        margin_limit = 1.0
    elif equivalence:
        margin_limit = min(reference, 1 - reference)
    else:
        margin_limit = reference
    if null_margin >= margin_limit:
        raise InputError("margin: puts the rate under the null outside 0 to 1.")
    if test == "exact":
        return _exact(request, reference, experimental, analyzed_share)

    def unit_sd(control: float, treated: float) -> float:
        return math.sqrt(variance_of(control * (1 - control), treated * (1 - treated), ratio))

    difference = experimental - reference
    true_sd = unit_sd(reference, experimental)

    def null_sd(null: float) -> float:
        """The sd by which the test divides, against a null difference."""
        if test == "wald":
            return true_sd
        if ratio is None:
            return unit_sd(reference, reference + null)
        treated, control = restricted_mle(experimental, reference, ratio, null)
        return unit_sd(float(control), float(treated))

    def power_against(null: float, analyzed: float) -> float:
        """The chance of rejecting a null difference, from the side on which the truth should be."""
        gap = (difference - null) * (1 if null <= 0 else -1)
        return float(ndtr((gap * math.sqrt(analyzed) - request.critical * null_sd(null)) / true_sd))

    def power_at(size: float) -> float:
        analyzed = size * analyzed_share
        if test == "arcsine":
            angle = 2 * (math.asin(math.sqrt(experimental)) - math.asin(math.sqrt(reference)))
            drift = angle * math.sqrt(analyzed / variance_of(1, 1, ratio))
            return float(ndtr(drift - request.critical))
        chance = power_against(-null_margin, analyzed)
        if equivalence:
            chance += power_against(null_margin, analyzed) - 1
        return max(chance, 0)

    room = null_margin - abs(difference) if equivalence else null_margin + experimental - reference
    return subjects_of(request.solve(power_at, room, effect_name), ratio)


def _exact(request: SizingRequest, null: float, target: float, analyzed_share: float) -> SampleSize:
    """The size or power of the exact binomial test of one arm.

    Power is saw-toothed in the size, so sizes are scanned upward.
    """
    level = request.alpha / request.sides
    if request.power and target <= null:
        raise InputError(
            "target_rate: is not in the alternative hypothesis, so no size has the power."
        )
    if request.size is not None:
        blocks = [np.array([max(math.floor(request.size * analyzed_share + 1e-9), 1)])]
    else:
        blocks = np.split(np.arange(1, _MOST_EXACT + 1), 100 * 2 ** np.arange(10))
    for sizes in blocks:
        counts = _critical_counts(sizes, null, level)
        powers = bdtrc(counts - 1, sizes, target)
        enough = np.flatnonzero(powers >= (request.power or 0))
        if len(enough):
            k = enough[0]
            return SampleSize(
                subjects=request.size or sizes[k] / analyzed_share,
                power=powers[k],
                critical_count=counts[k],
                attained_alpha=bdtrc(counts[k] - 1, sizes[k], null),
            )
    raise InputError(f"power: the exact test needs more than {_MOST_EXACT:,} subjects. Use score.")


def _critical_counts(sizes: Integers, null: float, level: float) -> Integers:
    """For each size, the fewest responses that reject the null rate, by bisection."""
    low, high = np.zeros_like(sizes), sizes + 1
    while (low + 1 < high).any():
        middle = (low + high + 1) // 2
        rejects = bdtrc(middle - 1, sizes, null) <= level
        low, high = np.where(rejects, low, middle), np.where(rejects, middle, high)
    return high
