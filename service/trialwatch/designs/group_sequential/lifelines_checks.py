"""Each figure of a survival comparison, held against what lifelines gives for the same subjects.

A figure that lifelines cannot give is reported as not checked, with the reason.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import lifelines
import numpy as np
import pandas as pd
from lifelines.exceptions import ConvergenceError
from lifelines.statistics import logrank_test

from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints.survival.cox import NOTES_ON_FAILED_FITS, CoxTable
from trialwatch.endpoints.survival.gray import GrayTable
from trialwatch.endpoints.survival.restricted_mean import (
    NOTE_ON_IGNORED_STRATA,
    RestrictedMeanTable,
)
from trialwatch.endpoints.survival.weighted import MaxComboTable, WeightedLogRankTable
from trialwatch.feeds.frame import covariate_names
from trialwatch.views.estimates import SurvivalCurve
from trialwatch.views.results import Comparison

_RATIO = "the hazard ratio"
_MEANS = "the difference in restricted means"
ESTIMATES = (_RATIO, _MEANS)
_KAPLAN_MEIER = "the Kaplan-Meier curves"
_INCIDENCE = "the cumulative incidence curves"
CURVES = (_KAPLAN_MEIER, _INCIDENCE)
_LOG_RANK = "the log-rank test"
_WALD = "the Wald test"
_WEIGHTED = "the size of each weighted log-rank z"
_MEANS_TEST = "the test of restricted means"

_NO_STRATA = "it has none by strata or periods"
_TOLERANCE = 1e-4  # in a log hazard ratio, a z, a probability or a day
_RUNAWAY_ERROR = 50  # lifelines gives a standard error above this where there is no estimate
_MOST_TERMS = 50
_FIT = {"precision": 1e-10, "r_precision": 1e-14}


@dataclass(frozen=True)
class FigureCheck:
    """One figure compared with lifelines.

    With neither a `difference` nor a reason to skip it, the programs agree.
    """

    figure: str
    difference: str | None = None
    skipped: str | None = None


class _ArmTerm(NamedTuple):
    """The arm's term in a Cox model."""

    log_ratio: float
    error: float
    log_interval: Sequence[float]


def of_curve(arm: str, subjects: pd.DataFrame, ours: SurvivalCurve | None) -> FigureCheck:
    if ours is None:
        return FigureCheck(_KAPLAN_MEIER, f"the curve of {arm}, which is missing")
    if ours.competing_incidence:
        figure = _INCIDENCE
        shares = np.append(1 - np.array(ours.event_free), ours.competing_incidence)
        theirs = np.append(*(_incidence(subjects, of, ours.days) for of in ("event", "competing")))
    else:
        figure = _KAPLAN_MEIER
        shares = np.array(ours.event_free)
        fitted = lifelines.KaplanMeierFitter().fit(subjects["time"], subjects["event"])
        theirs = fitted.survival_function_at_times(list(ours.days)).to_numpy()
    k = int(np.argmax(np.abs(theirs - shares)))
    if abs(theirs[k] - shares[k]) <= _TOLERANCE:
        return FigureCheck(figure)
    day = ours.days[k % len(ours.days)]
    values = f"{shares[k]:.4f} against {theirs[k]:.4f}"
    return FigureCheck(figure, f"the curve of {arm} on day {day:g} ({values})")


def of_comparison(
    hypothesis: Hypothesis, pair: pd.DataFrame, ours: Comparison, *, has_test: bool
) -> Iterator[FigureCheck]:
    """Yield the check of the estimate and then, if the analysis had a test, those of the test."""
    checks = _checks(hypothesis, pair, ours)
    yield next(checks)
    for check in checks:
        yield check if has_test else FigureCheck(check.figure, skipped="this analysis had no test")


def _checks(hypothesis: Hypothesis, pair: pd.DataFrame, ours: Comparison) -> Iterator[FigureCheck]:
    table = hypothesis.endpoint.table
    if isinstance(table, CoxTable):
        yield from _cox(table, pair, ours)
    elif isinstance(table, RestrictedMeanTable):
        yield from _restricted_means(table, pair, ours)
    elif isinstance(table, WeightedLogRankTable):
        yield _hazard_ratio(_fit_cox(pair), ours)
        weights = table.test
        if weights.weights.are_modest:
            yield FigureCheck(_WEIGHTED, skipped="it has no modest weights")
        else:
            yield _weighted(pair, ours.arm, weights.rho, weights.gamma, ours.z)
    elif isinstance(table, MaxComboTable):
        yield _hazard_ratio(_fit_cox(pair), ours)
        for weights_of_one, z in zip(table.test.components, ours.figures, strict=False):
            yield _weighted(pair, ours.arm, weights_of_one.rho, weights_of_one.gamma, z.value)
        yield FigureCheck("the max-combo p-value", skipped="it has no such test")
    elif isinstance(table, GrayTable):
        yield _hazard_ratio(_fit_cox(pair), ours)
        yield FigureCheck("Gray's test", skipped="it has no such test")
    elif table.test_family == "log-rank":
        yield _hazard_ratio(_fit_cox(pair), ours)
        yield _log_rank(hypothesis, pair, ours)
    else:
        figures = f"the {hypothesis.endpoint.measure} and its test"
        yield FigureCheck(figures, skipped=f"it has no {table.test_family} test")


def _incidence(subjects: pd.DataFrame, kind: str, days: Sequence[float]) -> np.ndarray:
    """Return the incidence from the curve free of both kinds, since lifelines' own jitters ties."""
    either = subjects["event"] | subjects["competing"]
    free = lifelines.KaplanMeierFitter().fit(subjects["time"], either).survival_function_.iloc[:, 0]
    share = subjects[kind][either].groupby(subjects["time"][either]).mean()
    rises = -free.diff() * share.reindex(free.index)
    return np.asarray(rises.fillna(0).cumsum().asof(list(days)))


def _fit_cox(pair: pd.DataFrame, covariates: Sequence[str] = ()) -> _ArmTerm | None:
    """Return the arm's term, or None unless the model converges in all of its terms."""
    model = lifelines.CoxPHFitter()
    data = pair[["time", "event", "treated"]].join(_terms(pair, covariates))
    if len(data.columns) > _MOST_TERMS:
        return None
    strata = None
    if pair["cell"].nunique() > 1:
        strata = "cell"
        data = data.assign(cell=pair["cell"])
    try:
        model.fit(data, "time", "event", strata=strata, fit_options=_FIT)
    except (ConvergenceError, ArithmeticError, LookupError, ValueError):
        return None
    if not (model.standard_errors_ < _RUNAWAY_ERROR).all():
        return None
    interval = model.confidence_intervals_.iloc[0].tolist()
    return _ArmTerm(model.params_.iloc[0], model.standard_errors_.iloc[0], interval)


def _terms(pair: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Return the covariates as standardized numbers, with the mean for a missing value."""
    terms = []
    for name in covariate_names(covariates):
        known = pair[name][pair[name] != ""]
        numbers = pd.to_numeric(known, errors="coerce")
        if numbers.notna().all():
            columns = numbers.to_frame()
        else:
            columns = pd.get_dummies(known, drop_first=True, dtype=float)
        terms += [(each - each.mean()) / each.std() for _, each in columns.items()]
    varying = {f"term{k}": each for k, each in enumerate(terms) if each.nunique() > 1}
    return pd.DataFrame(varying, index=pair.index).fillna(0)


def _hazard_ratio(fit: _ArmTerm | None, ours: Comparison) -> FigureCheck:
    if ours.estimate is None or ours.interval is None:
        if fit is None:
            return FigureCheck(_RATIO)
        values = f"none against {math.exp(fit.log_ratio):.4g}"
        return FigureCheck(_RATIO, f"the hazard ratio of {ours.arm} ({values})")
    if fit is None:
        return FigureCheck(_RATIO, skipped="its Cox model did not converge")
    theirs = np.exp([fit.log_ratio, *fit.log_interval])
    figures = np.array([ours.estimate, *ours.interval], dtype=float)
    if np.allclose(figures, theirs, rtol=_TOLERANCE, atol=0):
        return FigureCheck(_RATIO)
    values = " against ".join("{:.4g}, from {:.4g} to {:.4g}".format(*x) for x in (figures, theirs))
    return FigureCheck(_RATIO, f"the hazard ratio of {ours.arm} ({values})")


def _cox(table: CoxTable, pair: pd.DataFrame, ours: Comparison) -> Iterator[FigureCheck]:
    why_not = None
    if table.test.ties == "breslow":
        why_not = "it has no Cox model with Breslow's ties"
    elif not NOTES_ON_FAILED_FITS.isdisjoint(ours.notes):
        why_not = "it cannot tell when a Cox model has no maximum"
    if why_not:
        yield from (FigureCheck(figure, skipped=why_not) for figure in (_RATIO, _WALD))
        return
    fit = _fit_cox(pair, table.covariates)
    yield _hazard_ratio(fit, ours)
    if fit is None:
        yield FigureCheck(_WALD, skipped="its Cox model did not converge")
        return
    benefit = -fit.log_ratio if table.higher_is_better else fit.log_ratio
    theirs = (benefit + math.log(table.margin or 1)) / fit.error
    yield _agreement(_WALD, f"the Wald z of {ours.arm}", ours.z, theirs)


def _restricted_means(
    table: RestrictedMeanTable, pair: pd.DataFrame, ours: Comparison
) -> Iterator[FigureCheck]:
    if NOTE_ON_IGNORED_STRATA in ours.notes:
        pair = pair.assign(cell=0)
    total = variance = 0.0
    for _, cell in pair.groupby("cell"):
        share = len(cell) / len(pair)
        control, control_variance = _area(cell[~cell["treated"]], table.horizon)
        treated, treated_variance = _area(cell[cell["treated"]], table.horizon)
        total += share * (treated - control)
        variance += share**2 * (control_variance + treated_variance)
    difference = z = None
    if variance > 0:
        difference = total
        benefit = difference if table.higher_is_better else -difference
        z = (benefit + (table.margin or 0)) / math.sqrt(variance)
    if difference is None and ours.estimate is None:
        return  # there is nothing to agree on
    yield _agreement(_MEANS, f"{_MEANS} of {ours.arm}", ours.estimate, difference)
    yield _agreement(_MEANS_TEST, f"the z of the restricted mean of {ours.arm}", ours.z, z)


def _area(subjects: pd.DataFrame, horizon: float) -> tuple[float, float]:
    """Return the area under an arm's curve and its variance, or NaN unless it goes that far."""
    if subjects.empty:
        return math.nan, math.nan
    fitted = lifelines.KaplanMeierFitter().fit(subjects["time"], subjects["event"])
    curve = fitted.survival_function_.iloc[:, 0]
    if curve.index[-1] < horizon and curve.iloc[-1] > 0:
        return math.nan, math.nan
    strips = curve * np.diff(np.minimum(curve.index, horizon), append=horizon)
    after = strips[::-1].cumsum()[::-1]
    at_risk = fitted.event_table["at_risk"]
    events = fitted.event_table["observed"]
    terms = after**2 * events / (at_risk * (at_risk - events))
    return float(strips.sum()), float(terms[events < at_risk].sum())


def _weighted(
    pair: pd.DataFrame, arm: str, rho: float, gamma: float, z: float | None
) -> FigureCheck:
    if pair["cell"].nunique() > 1:
        return FigureCheck(_WEIGHTED, skipped=_NO_STRATA)
    theirs = _size_of_z(pair, weightings="fleming-harrington", p=rho, q=gamma)
    name = f"the size of the FH({rho:g}, {gamma:g}) z of {arm}"
    return _agreement(_WEIGHTED, name, abs(z or 0), theirs)


def _log_rank(hypothesis: Hypothesis, pair: pd.DataFrame, ours: Comparison) -> FigureCheck:
    endpoint = hypothesis.endpoint.table
    if endpoint.margin:
        return FigureCheck(_LOG_RANK, skipped="it has none against a margin")
    if pair["cell"].nunique() > 1 or hypothesis.fixed_period_weights:
        return FigureCheck(_LOG_RANK, skipped=_NO_STRATA)
    z = ours.cumulative_z if hypothesis.by_stages else ours.z
    theirs = _size_of_z(pair)
    # A chi-square has no sign. Unless z is near 0, the hazard ratio has the same one.
    if ours.estimate is not None and theirs > 0.5:
        favors_arm = (ours.estimate < 1) == endpoint.higher_is_better
        theirs = theirs if favors_arm else -theirs
    else:
        theirs = math.copysign(theirs, z or 0)
    if abs((z or 0) - theirs) <= _TOLERANCE:
        return FigureCheck(_LOG_RANK)
    return FigureCheck(
        _LOG_RANK, f"the log-rank z of {ours.arm} ({z or 0:.4f} against {theirs:.4f})"
    )


def _size_of_z(pair: pd.DataFrame, **weights: str | float) -> float:
    """Return the root of the log-rank chi-square, or 0 if there is no test."""
    treated = pair[pair["treated"]]
    control = pair[~pair["treated"]]
    if not (len(treated) and len(control) and pair["event"].any()):
        return 0.0
    test = logrank_test(
        treated["time"], control["time"], treated["event"], control["event"], **weights
    )
    return math.sqrt(max(float(np.nan_to_num(test.test_statistic)), 0))


def _agreement(figure: str, name: str, ours: float | None, theirs: float | None) -> FigureCheck:
    if ours is None or theirs is None:
        agree = ours is theirs
    else:
        agree = math.isclose(ours, theirs, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    values = " against ".join("none" if each is None else f"{each:.4f}" for each in (ours, theirs))
    return FigureCheck(figure, None if agree else f"{name} ({values})")
