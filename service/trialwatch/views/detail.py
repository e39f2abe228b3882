"""What a look says beyond its test. Effects are on the endpoint's own scale."""

from typing import Literal

from trialwatch.views.base import View

Crossing = Literal["efficacy", "futility", "harm"]
Interval = tuple[float | None, float | None]


class Effect(View):
    estimate: float | None = None
    interval: Interval | None = None


class Inference(Effect):
    """The figures of a trial that ends at a look."""

    p_value: float


class StratumEffect(Effect):
    stratum: str
    subjects: int


class AdjustedEffect(Effect):
    covariates: tuple[str, ...]
    left_out: int  # subjects who lack a covariate


class RestrictedMean(Effect):
    """In days. `planned` is false if the horizon is not the protocol's."""

    horizon: float
    planned: bool
    means: tuple[float, float]


class Imputation(Effect):
    strategy: str
    z: float | None


class Tipping(View):
    """After a suspect withdrawal from `arm`, the hazard is taken as delta times that arm's own."""

    arm: str
    deltas: tuple[float, ...]
    z: tuple[float | None, ...]
    tipping_delta: float | None  # the first at which z is below the efficacy bound that it crossed


class Sensitivity(View):
    suspects: tuple[int, int]  # by arm
    imputations: tuple[Imputation, ...] = ()
    tipping: Tipping | None = None


class SurvivalDetail(View):
    medians: tuple[float | None, float | None]
    proportional_hazards_p: float | None
    adjusted: AdjustedEffect | None
    restricted_mean: RestrictedMean
    sensitivity: Sensitivity | None
