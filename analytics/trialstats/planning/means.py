"""The `sample-size-means` calculator."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import gammainccinv, gammaincinv, ndtr, stdtrit

from trialstats.arguments import Number, Positive, Sides, checked
from trialstats.compare.significance import HigherIsBetter, Margin, Objective, checked_margin
from trialstats.errors import InputError
from trialstats.planning.compliance import Crossover, Loss, check_crossover
from trialstats.planning.event_model import Ratio
from trialstats.planning.sizing import (
    OptionalLooks,
    SampleSize,
    Size,
    SizingRequest,
    WantedPower,
    refuse_looks,
    subjects_of,
)
from trialstats.quadrature import rule_over
from trialstats.results import Floats
from trialstats.sequential.design import Alpha

Sd = Annotated[Positive, Field(ge=1e-12, description="The standard deviation.")]
TreatmentSd = Annotated[Sd | None, Field(description="If it differs; sd is then the control's.")]
Arms = Annotated[Literal[1, 2], Field(description="2, or 1 for one arm or paired data.")]


@checked
def sample_size_means(
    *,
    difference: Annotated[Number, Field(description="Experimental less control.")],
    sd: Sd,
    treatment_sd: TreatmentSd = None,
    power: WantedPower = None,
    subjects: Size = None,
    arms: Arms = 2,
    test: Annotated[Literal["z", "t"], Field(description="z or t.")] = "z",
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
    """The subjects for a comparison of means, or the power that a number of them gives.

    Power counts only rejection in the favorable direction. Equivalence is two one-sided tests.
    """
    null_margin = checked_margin(hypothesis, margin, sides)
    equivalence = hypothesis == "equivalence"
    request = SizingRequest(alpha, sides, power, subjects, design)
    analyzed_share = 1 - loss_fraction
    refuse_looks(design, "equivalence", equivalence)
    check_crossover(treatment_crossover, control_crossover, arms)
    if treatment_sd is not None and (test == "t" or arms == 1):
        raise InputError("treatment_sd: is only for the z test of two arms.")
    if test == "t" and subjects is not None and subjects * analyzed_share < arms + 1:
        raise InputError(f"subjects: a t test needs {arms + 1} or more to be analyzed.")
    benefit = difference * (1 - treatment_crossover - control_crossover)
    benefit *= 1 if higher_is_better else -1
    ratio = allocation_ratio if arms == 2 else None
    variance = variance_of(sd**2, (treatment_sd or sd) ** 2, ratio)

    def power_at(size: float) -> float:
        error = math.sqrt(variance / (size * analyzed_share))
        critical = request.critical
        sd_ratios, weights = np.ones(1), np.ones(1)
        if test == "t":
            critical = -float(stdtrit(size * analyzed_share - arms, alpha / sides))
            edge = (null_margin if equivalence else abs(null_margin + benefit)) / (critical * error)
            sd_ratios, weights = _sd_ratios(size * analyzed_share - arms, edge)
        chance = ndtr((null_margin + benefit) / error - critical * sd_ratios)
        if equivalence:
            other_side = ndtr((null_margin - benefit) / error - critical * sd_ratios)
            chance = (chance + other_side - 1).clip(min=0)
        return min(float(weights @ chance), 1)

    room = null_margin - abs(benefit) if equivalence else null_margin + benefit
    least = (arms + 1) / analyzed_share if test == "t" else 0.0
    return subjects_of(request.solve(power_at, room, "difference", least), ratio)


def variance_of(control: float, treatment: float, ratio: float | None) -> float:
    """The variance of the estimate, times the total size. `ratio` is None for one arm."""
    return (1 + ratio) * (treatment / ratio + control) if ratio else treatment


def _sd_ratios(freedom: float, edge: float) -> tuple[Floats, Floats]:
    """Nodes and weights for the sample's sd as a share of the true one, split around `edge`.

    The power has a kink there.
    """
    half = freedom / 2
    low, high = (math.sqrt(inverse(half, 1e-14) / half) for inverse in (gammaincinv, gammainccinv))
    kinks = [each for each in (edge / 2, edge, 2 * edge) if low < each < high]
    ratios, weights = rule_over(np.sort([*np.linspace(low, high, 13), *kinks]), 16)
    log_density = (freedom - 1) * np.log(ratios) - half * (ratios**2 - 1)
    weights = weights * np.exp(log_density - log_density.max())
    return ratios, weights / weights.sum()
