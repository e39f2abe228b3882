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
    Design,
    Request,
    SampleSize,
    Size,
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
    design: Design = None,
) -> SampleSize:
    """The subjects for a comparison of rates, or the power that a number of them gives.

    The score test's variance under a margin is Farrington and Manning's (1990). There is no
    continuity correction.
    """
    slack, both = checked_margin(hypothesis, margin, sides), hypothesis == "equivalence"
    request, kept = Request(alpha, sides, power, subjects, design), 1 - loss_fraction
    refuse_looks(design, "equivalence or the exact test", both or test == "exact")
    ratio = allocation_ratio if control_rate or treatment_rate else None
    old, new = (control_rate, treatment_rate) if ratio else (null_rate, target_rate)
    if old is None or new is None or (ratio and (null_rate or target_rate)):
        raise InputError(
            "control_rate and treatment_rate: are required, or null_rate and target_rate."
        )
    check_crossover(treatment_crossover, control_crossover, 2 if ratio else 1)
    if (test in ("arcsine", "exact") and slack) or (test == "exact" and ratio):
        raise InputError("test: arcsine is only for superiority, and exact for that in one arm.")
    if min(old, new) < 1e-12:
        raise InputError(f"{'treatment' if ratio else 'target'}_rate: rates must be 1e-12 or more.")
    old, new = (old, new) if higher_is_better else (1 - old, 1 - new)
    old, new = old + control_crossover * (new - old), new + treatment_crossover * (old - new)
    if slack >= (1 if ratio else min(old, 1 - old) if both else old):
        raise InputError("margin: puts the rate under the null outside 0 to 1.")
    if test == "exact":
        return _exact(request, old, new, kept)

    def spread(control: float, treated: float) -> float:
        return math.sqrt(variance_of(control * (1 - control), treated * (1 - treated), ratio))

    def beyond(null: float, size: float) -> float:
        """The chance of rejecting a null difference, from the side on which the truth should be."""
        treated, control = restricted_mle(new, old, ratio, null) if ratio else (old + null, old)
        under_null = spread(old, new) if test == "wald" else spread(float(control), float(treated))
        gap = (new - old - null) * (1 if null <= 0 else -1)
        return float(
            ndtr((gap * math.sqrt(size) - request.critical * under_null) / spread(old, new))
        )

    def power_at(size: float) -> float:
        if test == "arcsine":
            angle = 2 * (math.asin(math.sqrt(new)) - math.asin(math.sqrt(old)))
            return float(
                ndtr(angle * math.sqrt(size * kept / variance_of(1, 1, ratio)) - request.critical)
            )
        return max(beyond(-slack, size * kept) + (beyond(slack, size * kept) - 1 if both else 0), 0)

    room = slack - abs(new - old) if both else slack + new - old
    return subjects_of(
        request.solve(power_at, room, "treatment_rate" if ratio else "target_rate"), ratio
    )


def _exact(request: Request, null: float, target: float, kept: float) -> SampleSize:
    """Power is saw-toothed in the size, so sizes are scanned upward."""
    level = request.alpha / request.sides
    if request.power and target <= null:
        raise InputError(
            "target_rate: is not in the alternative hypothesis, so no size has the power."
        )
    if request.size is not None:
        blocks = [np.array([max(math.floor(request.size * kept + 1e-9), 1)])]
    else:
        blocks = np.split(np.arange(1, _MOST_EXACT + 1), 100 * 2 ** np.arange(10))
    for sizes in blocks:
        counts = _critical_counts(sizes, null, level)
        powers = bdtrc(counts - 1, sizes, target)
        for k in np.flatnonzero(powers >= (request.power or 0))[:1]:
            return SampleSize(
                subjects=request.size or sizes[k] / kept,
                power=powers[k],
                critical_count=counts[k],
                attained_alpha=bdtrc(counts[k] - 1, sizes[k], null),
            )
    raise InputError(f"power: the exact test needs more than {_MOST_EXACT:,} subjects. Use score.")


def _critical_counts(sizes: Integers, null: float, level: float) -> Integers:
    low, high = np.zeros_like(sizes), sizes + 1
    while (low + 1 < high).any():
        middle = (low + high + 1) // 2
        rejects = bdtrc(middle - 1, sizes, null) <= level
        low, high = np.where(rejects, low, middle), np.where(rejects, middle, high)
    return high
