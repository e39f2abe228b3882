"""An analysis's effect estimates, sensitivity analyses and survival curves.

Effects are on the endpoint's own scale.
"""

from typing import Literal

from trialwatch.views.base import View

Crossing = Literal["efficacy", "futility", "harm"]
Interval = tuple[float | None, float | None]


class EffectEstimate(View):
    """An estimate of a treatment effect with its confidence interval, or None if not estimable."""

    estimate: float | None = None
    interval: Interval | None = None


class TestedEffect(EffectEstimate):
    """An effect estimate with its p-value, as reported for a trial that ends at an analysis."""

    p_value: float


class ReportedFigure(View):
    """A number that a test gives beside its z and its estimate, such as a dispersion."""

    name: str  # for programs
    title: str  # for a report
    value: int | float | None


class DecidedPairs(View):
    """The pairs that one outcome decides for the experimental arm, and against it."""

    name: str
    title: str
    wins: int
    losses: int
    unknown: tuple[int, int]  # the controls and the experimental subjects who lack its value


class PairResults(View):
    """How the pairs of a control and an experimental subject came out, by outcome."""

    subjects: tuple[int, int]  # the controls, and the experimental subjects
    follow_up_days: int | None  # if only those who have completed so many are compared
    outcomes: tuple[DecidedPairs, ...]
    ties: int
    net_benefit: float

    @property
    def count(self) -> int:
        return self.subjects[0] * self.subjects[1]


class StratumEffect(EffectEstimate):
    """The effect within one stratum."""

    stratum: str
    subjects: int


class AdjustedEffect(EffectEstimate):
    """The hazard ratio adjusted for covariates."""

    covariates: tuple[str, ...]
    left_out: int  # subjects who lack a covariate


class RestrictedMeanDifference(EffectEstimate):
    """The difference in restricted mean survival time, in days.

    `planned` is false if the horizon is not the protocol's.
    """

    horizon: float
    planned: bool
    means: tuple[float, float]


class Imputation(EffectEstimate):
    """The effect and z when suspect dropouts are imputed by one strategy."""

    strategy: str
    z: float | None


class TippingAnalysis(View):
    """A tipping-point analysis: z as the hazard after a suspect dropout is varied.

    After a suspect withdrawal from `arm`, the hazard is taken as delta times that arm's own.
    """

    arm: str
    deltas: tuple[float, ...]
    z: tuple[float | None, ...]
    tipping_delta: float | None  # the first at which z is below the efficacy bound that it crossed


class DropoutSensitivity(View):
    """The sensitivity of a survival result to dropouts that may be informative."""

    suspects: tuple[int, int]  # by arm
    imputations: tuple[Imputation, ...] = ()
    tipping: TippingAnalysis | None = None


class SurvivalDetail(View):
    """What a survival comparison shows beyond its test. Pairs have the control first."""

    medians: tuple[float | None, float | None]
    proportional_hazards_p: float | None
    adjusted: AdjustedEffect | None
    restricted_mean: RestrictedMeanDifference
    sensitivity: DropoutSensitivity | None


class SurvivalCurve(View):
    """An arm's Kaplan-Meier curve, as steps, and the number at risk on the days in `marks`.

    Where events compete, `event_free` is instead 1 less the cumulative incidence of the event.
    Where they recur, it is empty.
    """

    arm: str
    days: tuple[float, ...]
    event_free: tuple[float, ...]
    marks: tuple[int, ...]
    at_risk: tuple[int, ...]
    competing_incidence: tuple[float, ...] = ()  # on the same days, only where events compete
    mean_events: tuple[float, ...] = ()  # a subject's by those days, only where events recur
