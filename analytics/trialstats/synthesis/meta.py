"""The `meta-analysis` calculator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import chdtrc

from trialstats.arguments import Confidence, Count, Number, Tally, checked
from trialstats.compare.count_tables import check_tables, one_group
from trialstats.compare.effects import Effect, critical_value, tested_effect
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.synthesis.studies import Studies
from trialstats.synthesis.tables import Measure, mantel_haenszel, peto_scores, study_effects

_STUDIES = Field(min_length=1, max_length=10_000)
Events = Annotated[Annotated[Sequence[Tally], _STUDIES] | None, Field(description="By study.")]
Subjects = Annotated[Annotated[Sequence[Count], _STUDIES] | None, Field(description="By study.")]
Pooling = Literal["inverse-variance", "peto", "mantel-haenszel", "dersimonian-laird", "reml"]

_LARGEST_LOG = 700  # the exponential of much more overflows
_RANDOM = {"dersimonian-laird": Studies.moment_between, "reml": Studies.reml_between}


class MetaAnalysis(Effect):
    """Ratios are on the log scale, except in `ratio` and `ratio_interval`."""

    ratio: float | None = None
    ratio_interval: tuple[float, float] | None = None
    weights: tuple[float, ...] | None = None
    q: float | None = None
    q_p_value: float | None = None
    i_squared: float | None = None
    tau_squared: float | None = None
    prediction_interval: tuple[float, float] | None = None
    egger_p_value: float | None = None


@checked
def meta_analysis(
    *,
    estimates: Annotated[
        Annotated[Sequence[Number], _STUDIES] | None,
        Field(description="By study, with ratios on the log scale."),
    ] = None,
    standard_errors: Annotated[
        Annotated[Sequence[Annotated[Number, Field(ge=1e-12)]], _STUDIES] | None,
        Field(description="Of those estimates."),
    ] = None,
    treatment_events: Events = None,
    treatment_subjects: Subjects = None,
    control_events: Events = None,
    control_subjects: Subjects = None,
    measure: Annotated[
        Measure, Field(description="From counts: odds-ratio, risk-ratio or risk-difference.")
    ] = "odds-ratio",
    pooling: Annotated[
        Pooling,
        Field(description="inverse-variance, peto, mantel-haenszel, dersimonian-laird or reml."),
    ] = "inverse-variance",
    knapp_hartung: Annotated[
        bool, Field(description="Scale the variance by the studies' scatter, and use t.")
    ] = False,
    confidence: Confidence = 0.95,
) -> MetaAnalysis:
    """Several trials' effects pooled, with their heterogeneity and a test of funnel asymmetry.

    The conventions are those of metafor (Viechtbauer 2010). Peto's method is biased for large
    effects and very unequal arms. Pooling again as trials arrive is repeated testing.
    """
    rows = one_group(
        {"estimates": estimates, "standard_errors": standard_errors},
        {
            "treatment_events": treatment_events,
            "treatment_subjects": treatment_subjects,
            "control_events": control_events,
            "control_subjects": control_subjects,
        },
    )
    if estimates:
        if pooling in ("peto", "mantel-haenszel"):
            raise InputError(f"pooling: {pooling} needs counts, not estimates.")
        studies = Studies(rows[0], rows[1] ** 2)
        return _pooled(studies, pooling, knapp_hartung, confidence).result(with_ratio=False)
    check_tables(rows, "events")
    if pooling == "mantel-haenszel":
        if measure == "risk-difference" or knapp_hartung:
            raise InputError("pooling: mantel-haenszel takes no risk-difference or knapp_hartung.")
        estimate, error = mantel_haenszel(rows, measure)
        pooled = _Pooled(tested_effect(estimate, error, None, confidence))
    elif pooling == "peto":
        if measure != "odds-ratio":
            raise InputError("measure: must be odds-ratio for peto.")
        pooled = _peto(rows, knapp_hartung, confidence)
    else:
        pooled = _pooled(Studies(*study_effects(rows, measure)), pooling, knapp_hartung, confidence)
    return pooled.result(with_ratio=measure != "risk-difference")


@dataclass(frozen=True)
class _Heterogeneity:
    """How far two or more studies disagree: Cochran's Q with its p-value, and I squared."""

    q: float
    p_value: float
    i_squared: float


@dataclass(frozen=True)
class _Pooled:
    """The pooled effect, with whatever the method says of the studies."""

    effect: Effect
    weights: tuple[float, ...] | None = None
    heterogeneity: _Heterogeneity | None = None
    tau_squared: float | None = None
    prediction_interval: tuple[float, float] | None = None
    egger_p_value: float | None = None

    def result(self, *, with_ratio: bool) -> MetaAnalysis:
        """The calculator's result. `with_ratio` says that the effect is the log of a ratio."""
        effect = self.effect
        heterogeneity = self.heterogeneity
        ratio = ratio_interval = None
        if with_ratio and effect.estimate < _LARGEST_LOG:
            ratio = math.exp(effect.estimate)
            if effect.interval and effect.interval[1] < _LARGEST_LOG:
                ratio_interval = tuple(np.exp(effect.interval))
        return MetaAnalysis(
            estimate=effect.estimate,
            standard_error=effect.standard_error,
            statistic=effect.statistic,
            p_value=effect.p_value,
            interval=effect.interval,
            ratio=ratio,
            ratio_interval=ratio_interval,
            weights=self.weights,
            q=heterogeneity.q if heterogeneity else None,
            q_p_value=heterogeneity.p_value if heterogeneity else None,
            i_squared=heterogeneity.i_squared if heterogeneity else None,
            tau_squared=self.tau_squared,
            prediction_interval=self.prediction_interval,
            egger_p_value=self.egger_p_value,
        )


def _peto(tables: Floats, knapp_hartung: bool, confidence: float) -> _Pooled:
    """Peto's pooled log odds ratio. A study without information has a weight of 0."""
    excess, information = peto_scores(tables)
    informative = information > 0
    if not informative.any():
        raise InputError("treatment_events: no study has subjects both with and without the event.")
    studies = Studies(excess[informative] / information[informative], 1 / information[informative])
    pooled = _pooled(studies, "peto", knapp_hartung, confidence)
    return replace(pooled, weights=tuple(information / information.sum()), egger_p_value=None)


def _pooled(studies: Studies, pooling: Pooling, knapp_hartung: bool, confidence: float) -> _Pooled:
    """The mean weighted by inverse variances, which for random effects include tau squared."""
    random = pooling in _RANDOM and studies.freedom > 0
    between = _RANDOM[pooling](studies) if random else 0.0
    weights = studies.weights(between)
    estimate = studies.mean(between)
    freedom = studies.freedom if knapp_hartung else None
    variance = (studies.q(between) / freedom if freedom else 1) / weights.sum()
    effect = tested_effect(estimate, math.sqrt(variance), freedom, confidence)
    shares = tuple(weights / weights.sum())
    if studies.freedom == 0:  # a single study
        return _Pooled(effect, shares)

    prediction_interval = None
    if random and effect.interval:
        half_width = critical_value(confidence, freedom) * math.sqrt(variance + between)
        prediction_interval = estimate - half_width, estimate + half_width
    # With the moment estimate of the variance between studies, I squared is 1 - freedom / q.
    tau_squared = between if random else studies.moment_between()
    heterogeneity = _Heterogeneity(
        q=studies.q(),
        p_value=float(chdtrc(studies.freedom, studies.q())),
        i_squared=tau_squared / (tau_squared + studies.typical_variance()),
    )
    return _Pooled(
        effect,
        shares,
        heterogeneity,
        tau_squared=between if random else None,
        prediction_interval=prediction_interval,
        egger_p_value=studies.egger_p_value(),
    )
