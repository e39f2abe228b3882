"""The posterior probability that an arm is better than its control: `posterior-benefit`."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import betainc, betaincinv, expit, ndtr

from trialstats.arguments import Number, Tally, checked
from trialstats.compare.significance import HigherIsBetter
from trialstats.errors import InputError
from trialstats.results import Result

Scale = Annotated[Number, Field(ge=1e-50)]
BetaPrior = Annotated[
    Sequence[Annotated[Number, Field(ge=1e-6, le=1e9)]],
    Field(min_length=2, max_length=2, description="The a and b of a beta distribution."),
]
Beta = tuple[float, float]

FLAT_PRIOR = (1.0, 1.0)

# The tanh-sinh rule on [0, 1] (Takahasi and Mori 1974), since quantiles are steep at both ends.
_STEP = 1 / 16
_STEPS = np.arange(-44, 45) * _STEP
_NODES = expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = _STEP * np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1]
_LEAST_RATE = 1e-200  # below it, a beta distribution function is a power of the rate
_NEGLIGIBLE = 1e-12


class PosteriorBenefit(Result):
    """`posterior_mean` is of experimental minus control, whichever direction is the better."""

    probability: float
    posterior_mean: float


@checked
def posterior_benefit(
    *,
    treatment_events: Annotated[Tally | None, Field(description="With the outcome 1.")] = None,
    treatment_subjects: Annotated[Tally | None, Field(description="With an outcome.")] = None,
    control_events: Annotated[Tally | None, Field(description="With the outcome 1.")] = None,
    control_subjects: Annotated[Tally | None, Field(description="With an outcome.")] = None,
    prior: Annotated[
        BetaPrior | None, Field(description="The a and b of a beta prior; by default 1 and 1.")
    ] = None,
    control_prior: Annotated[
        BetaPrior | None, Field(description="If the control's is not the same.")
    ] = None,
    estimate: Annotated[
        Number | None, Field(description="In place of counts: a difference, or a ratio's log.")
    ] = None,
    standard_error: Annotated[Scale | None, Field(description="Of that estimate.")] = None,
    prior_mean: Annotated[Number, Field(description="On the scale of the estimate.")] = 0.0,
    prior_sd: Annotated[Scale | None, Field(description="Without it the prior is flat.")] = None,
    threshold: Annotated[Number, Field(description="The benefit to exceed.")] = 0.0,
    higher_is_better: HigherIsBetter = True,
) -> PosteriorBenefit:
    """The posterior probability that an arm beats its control by more than a threshold.

    It is exact for two rates with beta priors, and normal for an estimate with a normal prior. A
    rule built on it holds no type I error by itself.
    """
    counts = {
        "treatment_events": treatment_events,
        "treatment_subjects": treatment_subjects,
        "control_events": control_events,
        "control_subjects": control_subjects,
    }
    sign = 1 if higher_is_better else -1
    if estimate is not None or standard_error is not None:
        if estimate is None or standard_error is None:
            raise InputError("estimate: goes with standard_error. Give both.")
        for name, value in {**counts, "prior": prior, "control_prior": control_prior}.items():
            if value is not None:
                raise InputError(f"{name}: is for two rates, and cannot go with estimate.")
        mean, precision = normal_update(estimate, standard_error, prior_mean, prior_sd)
        probability = ndtr((sign * mean - threshold) * precision**0.5)
        return PosteriorBenefit(probability=probability, posterior_mean=mean)

    for name, count in counts.items():
        if count is None:
            raise InputError(f"{name}: is required, or else estimate and standard_error.")
    if prior_mean or prior_sd:
        name = "prior_sd" if prior_sd else "prior_mean"
        raise InputError(f"{name}: is for an estimate. Two rates take prior and control_prior.")
    if not -1 < threshold < 1:
        raise InputError("threshold: must be between -1 and 1, as a difference of two rates is.")
    prior = prior or FLAT_PRIOR
    treated = _checked_update("treatment", prior, treatment_events or 0, treatment_subjects or 0)
    control = _checked_update(
        "control", control_prior or prior, control_events or 0, control_subjects or 0
    )
    better, worse = (treated, control)[::sign]
    return PosteriorBenefit(
        probability=probability_of_lead(better, worse, threshold),
        posterior_mean=treated[0] / sum(treated) - control[0] / sum(control),
    )


def normal_update(
    estimate: float, standard_error: float, prior_mean: float, prior_sd: float | None
) -> tuple[float, float]:
    """The posterior's mean and precision. Without `prior_sd` the prior is flat."""
    prior_precision = prior_sd**-2 if prior_sd else 0.0
    data_precision = standard_error**-2
    precision = prior_precision + data_precision
    return (prior_precision * prior_mean + data_precision * estimate) / precision, precision


def beta_update(prior: Sequence[float], events: int, subjects: int) -> Beta:
    """The a and b of a rate's posterior."""
    return prior[0] + events, prior[1] + (subjects - events)


def probability_of_lead(first: Beta, second: Beta, lead: float) -> float:
    """The probability that the first of two independent rates exceeds the second by `lead`.

    The wider one's tail is integrated over the narrower one's quantiles. Above a half, a rate is
    measured from 1, so that a posterior piled up there keeps its digits.
    """
    if _spread(first) < _spread(second):
        return 1 - _probability_of_lead(second, first, -lead)
    return _probability_of_lead(first, second, lead)


def _probability_of_lead(wide: Beta, narrow: Beta, lead: float) -> float:
    lower_half = betainc(*narrow, 0.5) - _integral_to_half(wide, narrow, lead)
    upper_half = _integral_to_half(wide[::-1], narrow[::-1], -lead)
    return float(np.clip(lower_half + upper_half, 0, 1))


def _integral_to_half(wide: Beta, narrow: Beta, shift: float) -> float:
    """P(wide <= narrow + shift, and narrow <= 1/2)."""
    least = min(max(-shift, _LEAST_RATE), 0.5)
    most = min(1 - shift, 0.5)
    start, end, half = betainc(*narrow, [least, most, 0.5])
    total = half - end  # where narrow + shift is above 1
    if shift > 0:
        total += start * betainc(*wide, shift)
    elif shift == 0:
        total += start * betainc(*wide, least) * narrow[0] / (narrow[0] + wide[0])
    if end - start > _NEGLIGIBLE:
        rates = betaincinv(*narrow, start + (end - start) * _NODES).clip(least, most)
        total += (end - start) * (_WEIGHTS @ betainc(*wide, (rates + shift).clip(0, 1)))
    return float(total)


def _spread(beta: Beta) -> float:
    """The variance, inflated if the mass is piled at 0 or 1 and has a long thin tail."""
    a, b = beta
    return a * b / ((a + b) ** 2 * (a + b + 1)) / min(a, b, 1)


def _checked_update(arm: str, prior: Sequence[float], events: int, subjects: int) -> Beta:
    if events > subjects:
        raise InputError(f"{arm}_events: must be at most {arm}_subjects.")
    return beta_update(prior, events, subjects)
