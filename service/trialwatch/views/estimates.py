"""What a look says beyond its test. Effects are on the endpoint's own scale."""

from typing import Literal

from trialwatch.views.base import View

Crossing = Literal["efficacy", "futility", "harm"]
Interval = tuple[float | None, float | None]


class EffectEstimate(View):
    estimate: float | None = None
    interval: Interval | None = None


class TestedEffect(EffectEstimate):
    """The figures of a trial that ends at a look."""

    p_value: float


class StratumEffect(EffectEstimate):
    stratum: str
    subjects: int


class AdjustedEffect(EffectEstimate):
    covariates: tuple[str, ...]
    left_out: int  # subjects who lack a covariate


class RestrictedMeanDifference(EffectEstimate):
    """In days. `planned` is false if the horizon is not the protocol's."""

    horizon: float
    planned: bool
    means: tuple[float, float]


class Imputation(EffectEstimate):
    strategy: str
    z: float | None


class TippingAnalysis(View):
    """After a suspect withdrawal from `arm`, the hazard is taken as delta times that arm's own."""

    arm: str
    deltas: tuple[float, ...]
    z: tuple[float | None, ...]
    tipping_delta: float | None  # the first at which z is below the efficacy bound that it crossed


class DropoutSensitivity(View):
    suspects: tuple[int, int]  # by arm
    imputations: tuple[Imputation, ...] = ()
    tipping: TippingAnalysis | None = None


class SurvivalDetail(View):
    medians: tuple[float | None, float | None]
    proportional_hazards_p: float | None
    adjusted: AdjustedEffect | None
    restricted_mean: RestrictedMeanDifference
    sensitivity: DropoutSensitivity | None


class SurvivalCurve(View):
    """An arm's share still event-free, as steps, and the number at risk on some days."""

    arm: str
    days: tuple[float, ...]
    event_free: tuple[float, ...]
    marks: tuple[int, ...]
    at_risk: tuple[int, ...]
