"""The `predictive-power` calculator."""

import math
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Number, Positive, Sides, checked
from trialstats.results import Result
from trialstats.sequential.conditional import FutureInformation, InformationNow, ZNow
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import EfficacyZ, FutilityZ, increasing, region


class NormalPrior(BaseModel):
    model_config = STRICT

    mean: Number
    sd: Annotated[Positive, Field(ge=1e-9)]


class PredictivePower(Result):
    predictive_power: float
    posterior_mean: float
    posterior_sd: float


@checked
def predictive_power(
    *,
    z: ZNow,
    information: InformationNow,
    future_information: FutureInformation,
    efficacy_z: EfficacyZ,
    futility_z: FutilityZ = None,
    sides: Sides = 1,
    prior: Annotated[NormalPrior | None, Field(description="Of the effect; else flat.")] = None,
) -> PredictivePower:
    """Conditional power, averaged over what the effect could be (Spiegelhalter and others 1986).

    No quadrature over the effect is needed. With its posterior variance v, the score gained after a
    further t of information is (1 + v t) times a Brownian motion at the time t / (1 + v t).
    """
    looks = increasing("information and future_information", [information, *future_information])
    lower, upper = region(len(future_information), efficacy_z, futility_z, sides)
    score = z * math.sqrt(information)
    precision = 1 / prior.sd**2 if prior else 0.0
    variance = 1 / (information + precision)
    mean = variance * (score + (prior.mean * precision if prior else 0.0))

    further = looks[1:] - information
    stretch = 1 + variance * further
    lower, upper = (
        (bound * np.sqrt(looks[1:]) - score - mean * further) / np.sqrt(further * stretch)
        for bound in (lower, upper)
    )
    above, _ = exit_probabilities(Paths.start(0.0), further / stretch, lower, upper)
    return PredictivePower(
        predictive_power=min(above.sum(), 1), posterior_mean=mean, posterior_sd=math.sqrt(variance)
    )
