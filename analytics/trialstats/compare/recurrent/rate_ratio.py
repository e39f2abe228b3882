"""The `recurrent-events` calculator."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Confidence, Number, Positive, Sides, checked
from trialstats.compare.recurrent.lwyy import fit_lwyy
from trialstats.compare.recurrent.negative_binomial import fit_negative_binomial
from trialstats.compare.risk_sets import Arm, Stratum, SurvivalSample
from trialstats.compare.samples import RecurrentSample
from trialstats.compare.significance import p_value_of
from trialstats.errors import InputError
from trialstats.results import Floats, Integers, Result

RateModel = Annotated[
    Literal["lwyy", "negative-binomial"], Field(description="lwyy or negative-binomial.")
]
RateRatioMargin = Annotated[
    Positive, Field(description="Rate ratio under the null; above 1 for non-inferiority.")
]


class RecurrentRateRatio(Result):
    """Pairs are (control, experimental), and `standard_error` is that of the log rate ratio.

    If the ratio has no estimate, as when an arm has no events, `converged` is false.
    """

    events: tuple[int, int]
    exposure: tuple[float, float]
    converged: bool
    estimate: float | None = None
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None = None
    p_value: float | None = None
    dispersion: float | None = None


@checked
def recurrent_events(
    *,
    subject: Annotated[
        Sequence[str | float], Field(description="Each row's subject: text or numbers.")
    ],
    time: Annotated[Sequence[float], Field(description="Each row's time on study.")],
    event: Annotated[
        Sequence[float], Field(description="1 for an event, 0 for the subject's end of follow-up.")
    ],
    arm: Arm,
    stratum: Stratum = None,
    covariates: Annotated[
        Annotated[Mapping[str, Sequence[Number]], Field(max_length=50)] | None,
        Field(description="Numeric columns, by name, with a value for each row."),
    ] = None,
    model: RateModel = "lwyy",
    margin: RateRatioMargin = 1.0,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> RecurrentRateRatio:
    """The rate ratio of events that may recur; z above 0 is for fewer in the experimental arm.

    Lin, Wei, Yang and Ying (2000), with Breslow's ties where R's default is Efron's, or negative
    binomial regression. A subject has a row for each event, and one for the end of follow-up.
    """
    columns = {f"covariates.{name}": column for name, column in (covariates or {}).items()}
    rows = SurvivalSample.checked(time, event, arm, stratum, subject=subject, **columns)
    sample = _by_subject(subject, rows, {name: np.array(each) for name, each in columns.items()})
    if model == "negative-binomial" and sample.counts[sample.follow_up == 0].any():
        raise InputError("time: a subject with an event needs a follow-up above 0 in this model.")
    control, experimental = sample.events_by_arm.tolist()
    exposure = sample.exposure_by_arm
    counted = RecurrentRateRatio(
        events=(control, experimental), exposure=(exposure[0], exposure[1]), converged=False
    )
    fit = fit_lwyy(sample) if model == "lwyy" else fit_negative_binomial(sample)
    if fit is None:
        return counted
    z = (math.log(margin) - fit.log_ratio) / fit.standard_error
    return RecurrentRateRatio(
        events=counted.events,
        exposure=counted.exposure,
        converged=True,
        estimate=math.exp(fit.log_ratio),
        standard_error=fit.standard_error,
        interval=fit.interval(confidence),
        z=z,
        p_value=p_value_of(z, sides),
        dispersion=fit.dispersion,
    )


def _by_subject(
    subject: Sequence[str | float], rows: SurvivalSample, covariates: Mapping[str, Floats]
) -> RecurrentSample:
    """The sample of rows that have one end of follow-up a subject, and no event after it."""
    numbers: dict[object, int] = {}
    owner = np.array([numbers.setdefault(name, len(numbers)) for name in subject])
    ends = np.flatnonzero(~rows.event)
    _refuse(
        "event",
        np.flatnonzero(np.bincount(owner[ends], minlength=len(numbers))[owner] != 1),
        "its subject must have exactly one row with 0, for the end of follow-up.",
    )
    ends = ends[np.argsort(owner[ends])]
    late = np.flatnonzero(rows.time > rows.time[ends][owner])
    _refuse("time", late, "is after the end of its subject's follow-up.")
    strata = np.zeros(len(owner), np.int64) if rows.stratum is None else rows.stratum
    for name, column in {"arm": rows.arm, "stratum": strata, **covariates}.items():
        differing = np.flatnonzero(column != column[ends][owner])
        _refuse(name, differing, "must be the same in all the rows of its subject.")
    terms = np.reshape([*covariates.values()], (len(covariates), len(owner))).T[ends]
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    terms = terms / np.abs(terms).max(axis=0)  # so that squares cannot underflow
    return RecurrentSample(
        arm=rows.arm[ends],
        stratum=strata[ends],
        covariates=(terms - terms.mean(axis=0)) / terms.std(axis=0),
        follow_up=rows.time[ends],
        event_subjects=owner[rows.event],
        event_times=rows.time[rows.event],
    )


def _refuse(name: str, faulty_rows: Integers, cause: str) -> None:
    if len(faulty_rows):
        raise InputError(f"{name}, item {faulty_rows[0] + 1}: {cause}")
