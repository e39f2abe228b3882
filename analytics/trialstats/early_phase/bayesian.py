"""The `beta-binomial-posterior` and `normal-posterior` calculators."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import betaincc, betainccinv, betaincinv, betaln, ndtr, ndtri, softmax

from trialstats.arguments import Confidence, Number, Probability, Proportion, Tally, checked
from trialstats.compare.posterior import BetaPrior, Scale, normal_update
from trialstats.compare.significance import critical_z
from trialstats.early_phase.binomial import Responses, check_count, log_choose
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Result

Cutoff = Annotated[
    Probability | None, Field(description="What the final probability_above must exceed.")
]

_MAX_FURTHER = 100_000


class BetaPosterior(Result):
    """`responses_needed` counts further ones, and is None if no number is enough."""

    posterior: tuple[float, float]
    estimate: float
    interval: tuple[float, float]
    probability_above: float
    responses_needed: int | None
    predictive_probability: float | None


class NormalPosterior(Result):
    posterior_mean: float
    posterior_sd: float
    interval: tuple[float, float]
    probability_above: float
    predictive_probability: float | None


@checked
def beta_binomial_posterior(
    *,
    subjects: Annotated[Tally, Field(description="Evaluated so far.")],
    responses: Responses,
    threshold: Annotated[Proportion, Field(description="The rate to exceed.")],
    prior: BetaPrior = (1.0, 1.0),
    confidence: Confidence = 0.95,
    final_subjects: Annotated[Tally | None, Field(description="To predict the end.")] = None,
    posterior_cutoff: Cutoff = None,
) -> BetaPosterior:
    """The posterior of a response or toxicity rate, and the chance of success at the end.

    The predictive probability is that of Lee and Liu (2008). A rule built on it holds no type I
    error by itself: write it as a design, and check that with single-arm-characteristics.
    """
    check_count("responses", responses, subjects)
    _check_pair("final_subjects", final_subjects, posterior_cutoff)
    a, b = prior[0] + responses, prior[1] + (subjects - responses)
    tail = (1 - confidence) / 2
    needed = predictive = None
    if final_subjects is not None and posterior_cutoff:
        further = final_subjects - subjects
        if not 0 <= further <= _MAX_FURTHER:
            raise InputError(
                f"final_subjects: must be from the {subjects} so far to {_MAX_FURTHER:,} more."
            )
        more = np.arange(further + 1)
        final = a + more, b + more[::-1]
        succeeds = exceeds(np.asarray(betaincc(*final, threshold), float), posterior_cutoff)
        needed = int(succeeds.argmax()) if succeeds.any() else None
        predictive = min(softmax(log_choose(further) + betaln(*final))[succeeds].sum(), 1)
    return BetaPosterior(
        posterior=(a, b),
        estimate=a / (a + b),
        interval=(betaincinv(a, b, tail), betainccinv(a, b, tail)),
        probability_above=betaincc(a, b, threshold),
        responses_needed=needed,
        predictive_probability=predictive,
    )


@checked
def normal_posterior(
    *,
    estimate: Annotated[Number, Field(description="Any estimate that is nearly normal.")],
    standard_error: Annotated[Scale, Field(description="Of that estimate.")],
    prior_mean: Annotated[Number, Field(description="On the scale of the estimate.")] = 0.0,
    prior_sd: Annotated[Scale | None, Field(description="Without it the prior is flat.")] = None,
    threshold: Annotated[Number, Field(description="The value to exceed.")] = 0.0,
    confidence: Confidence = 0.95,
    final_standard_error: Annotated[Scale | None, Field(description="To predict the end.")] = None,
    posterior_cutoff: Cutoff = None,
) -> NormalPosterior:
    """The posterior of a normal estimate, and the chance of success at the end.

    A rule built on it holds no type I error by itself.
    """
    _check_pair("final_standard_error", final_standard_error, posterior_cutoff)
    mean, precision = normal_update(estimate, standard_error, prior_mean, prior_sd)
    sd = precision**-0.5
    predictive = None
    half_width = critical_z(confidence) * sd
    if final_standard_error and posterior_cutoff:
        added_precision = final_standard_error**-2 - standard_error**-2
        if added_precision <= 0:
            raise InputError("final_standard_error: must be below standard_error.")
        final_sd = (precision + added_precision) ** -0.5
        lead = mean - threshold - ndtri(posterior_cutoff) * final_sd
        predictive = ndtr(lead / (sd * final_sd * math.sqrt(added_precision)))
    return NormalPosterior(
        posterior_mean=mean,
        posterior_sd=sd,
        interval=(mean - half_width, mean + half_width),
        probability_above=ndtr((mean - threshold) / sd),
        predictive_probability=predictive,
    )


def exceeds(probability: Floats | float, cutoff: float) -> Flags:
    """Whether a probability is above a cutoff by more than rounding."""
    return np.asarray(probability > cutoff + 1e-14)


def _check_pair(name: str, final: float | None, cutoff: float | None) -> None:
    """Refuse only one of the two inputs that a prediction of the end needs."""
    if (final is None) != (cutoff is None):
        raise InputError(f"{name}: goes with posterior_cutoff. Give both to predict the end.")
