"""The `meta-analysis` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import chdtrc

from trialstats.arguments import Confidence, Count, Number, Tally, checked
from trialstats.compare.counts import check_tables, one_group
from trialstats.compare.effects import Effect, quantile_of, tested_effect
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.synthesis.studies import Studies
from trialstats.synthesis.tables import Measure, mantel_haenszel, peto_scores, study_effects

_STUDIES = Field(min_length=1, max_length=10_000)
Events = Annotated[Annotated[Sequence[Tally], _STUDIES] | None, Field(description="By study.")]
Subjects = Annotated[Annotated[Sequence[Count], _STUDIES] | None, Field(description="By study.")]
Pooling = Literal["inverse-variance", "peto", "mantel-haenszel", "dersimonian-laird", "reml"]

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
        {"treatment_events": treatment_events, "treatment_subjects": treatment_subjects}
        | {"control_events": control_events, "control_subjects": control_subjects},
    )
    if estimates:
        if pooling in ("peto", "mantel-haenszel"):
            raise InputError(f"pooling: {pooling} needs counts, not estimates.")
        return MetaAnalysis(
            **_pooled(Studies(rows[0], rows[1] ** 2), pooling, knapp_hartung, confidence)
        )
    check_tables(rows, "events")
    if pooling == "mantel-haenszel":
        if measure == "risk-difference" or knapp_hartung:
            raise InputError("pooling: mantel-haenszel takes no risk-difference or knapp_hartung.")
        found = dict(tested_effect(*mantel_haenszel(rows, measure), None, confidence))
    elif pooling == "peto":
        if measure != "odds-ratio":
            raise InputError("measure: must be odds-ratio for peto.")
        found = _peto(rows, knapp_hartung, confidence)
    else:
        found = _pooled(Studies(*study_effects(rows, measure)), pooling, knapp_hartung, confidence)
    if measure != "risk-difference" and found["estimate"] < 700:
        found["ratio"] = math.exp(found["estimate"])
        if found["interval"] and found["interval"][1] < 700:
            found["ratio_interval"] = tuple(np.exp(found["interval"]))
    return MetaAnalysis(**found)


def _peto(tables: Floats, knapp_hartung: bool, confidence: float) -> dict[str, Any]:
    excess, information = peto_scores(tables)
    if not (telling := information > 0).any():
        raise InputError("treatment_events: no study has subjects both with and without the event.")
    studies = Studies(excess[telling] / information[telling], 1 / information[telling])
    found = _pooled(studies, "peto", knapp_hartung, confidence)
    return found | {"weights": tuple(information / information.sum()), "egger_p_value": None}


def _pooled(
    studies: Studies, pooling: Pooling, knapp_hartung: bool, confidence: float
) -> dict[str, Any]:
    random = pooling in _RANDOM and studies.freedom > 0
    between = _RANDOM[pooling](studies) if random else 0.0
    weights, estimate = studies.weights(between), studies.mean(between)
    freedom = studies.freedom if knapp_hartung else None
    variance = (studies.q(between) / freedom if freedom else 1) / weights.sum()
    found = dict(tested_effect(estimate, math.sqrt(variance), freedom, confidence))
    found["weights"] = tuple(weights / weights.sum())
    if studies.freedom:
        # With the moment estimate of the variance between studies, this is 1 - freedom / q.
        apart = between if random else studies.moment_between()
        found |= {
            "q": studies.q(),
            "q_p_value": chdtrc(studies.freedom, studies.q()),
            "i_squared": apart / (apart + studies.typical_variance()),
            "egger_p_value": studies.egger_p_value(),
        }
    if random:
        reach = quantile_of(confidence, freedom) * math.sqrt(variance + between)
        interval = (estimate - reach, estimate + reach) if found["interval"] else None
        found |= {"tau_squared": between, "prediction_interval": interval}
    return found
