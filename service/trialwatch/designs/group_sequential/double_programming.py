"""A survival look computed again with lifelines, from the subjects' dates.

Nothing here calls our own statistics, not even to turn dates into times on study. That is the
point: a fault in one path is unlikely to be in the other too.
"""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import lifelines
import numpy as np
import pandas as pd
from lifelines.exceptions import ConvergenceError
from lifelines.statistics import logrank_test

from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.estimates import SurvivalCurve
from trialwatch.views.results import ClosedLook, Comparison, HypothesisResult

_RATIO = "the hazard ratio"
_CURVES = "the Kaplan-Meier curves"
_TEST = "the log-rank test"
_TOLERANCE = 1e-4  # in a log hazard ratio, a z or a probability
_RUNAWAY_ERROR = 50  # lifelines gives a standard error above this where there is no estimate
_FIT = {"precision": 1e-10, "r_precision": 1e-14}


@dataclass(frozen=True)
class _Check:
    """One figure compared with lifelines.

    With neither a `difference` nor a reason to skip it, the programs agree.
    """

    figure: str
    difference: str | None = None
    skipped: str | None = None


def second_opinion(
    hypotheses: Sequence[Hypothesis], cut: DataCut, look: ClosedLook
) -> SecondOpinion:
    table = _times_on_study(cut)
    compared = zip(hypotheses, look.comparisons, strict=True)
    tests = _check_tests(compared, table, has_test=look.cumulative_alpha is not None)
    return _opinion(look, chain(_check_curves(look.curves, table), tests))


def second_opinion_by_hypothesis(
    checked: Sequence[tuple[Hypothesis, DataCut, HypothesisResult]], look: ClosedLook
) -> SecondOpinion:
    """Return the same for a graph, whose hypotheses each come with their own data."""

    def checks() -> Iterator[_Check]:
        for hypothesis, cut, result in checked:
            table = _times_on_study(cut)
            own_arms = table[table["arm"].isin([cut.protocol.arms[0], result.arm])]
            curves = _check_curves(result.curves, own_arms)
            for check in chain(curves, _check_tests([(hypothesis, result)], table)):
                difference = check.difference and f"for {result.name}, {check.difference}"
                skipped = check.skipped and f"for {result.name} {check.skipped}"
                yield _Check(check.figure, difference, skipped)

    return _opinion(look, checks())


def _opinion(look: ClosedLook, to_check: Iterable[_Check]) -> SecondOpinion:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would describe unblinded data in the log
        checks = [*to_check]
    doubted = {each.figure for each in checks if each.difference or each.skipped}
    skipped = (f"{each.figure}, since {each.skipped}" for each in checks if each.skipped)
    return SecondOpinion(
        look=look.number,
        occasion=look.occasion,
        software=f"lifelines {lifelines.__version__}",
        agreed=tuple(name for name in (_RATIO, _CURVES, _TEST) if name not in doubted),
        differences=tuple(each.difference for each in checks if each.difference),
        not_checked=tuple(dict.fromkeys(skipped)),
    )


def _times_on_study(cut: DataCut) -> pd.DataFrame:
    subjects = cut.subjects
    cutoff = pd.Timestamp(cut.cutoff)
    last_day = pd.Series(cutoff, index=subjects.index)
    if cap := cut.trigger_endpoint.table.max_follow_up_days:
        whole_follow_up = subjects["randomized_on"] + pd.Timedelta(days=min(cap - 1, 36_500))
        last_day = whole_follow_up.where(whole_follow_up < cutoff, cutoff)
    end = subjects["event_on"].fillna(subjects["dropout_on"]).fillna(subjects["last_seen_on"])
    end = end.where(end <= last_day, last_day)
    return pd.DataFrame(
        {
            "time": (end - subjects["randomized_on"]).dt.days + 1,
            "event": subjects["event_on"] <= last_day,
            "arm": [cut.protocol.arms[cut.book.codes[each].arm] for each in subjects.index],
            "period": cut.periods,
            "stratum": subjects["stratum"],
        }
    )


def _check_curves(curves: Sequence[SurvivalCurve], table: pd.DataFrame) -> Iterator[_Check]:
    by_arm = {curve.arm: curve for curve in curves}
    for arm, subjects in table.groupby("arm"):
        yield _check_curve(str(arm), subjects, by_arm.get(str(arm)))


def _check_tests(
    compared: Iterable[tuple[Hypothesis, Comparison]], table: pd.DataFrame, *, has_test: bool = True
) -> Iterator[_Check]:
    for hypothesis, comparison in compared:
        control = hypothesis.endpoint.protocol.arms[0]
        own = table["arm"] == comparison.arm
        concurrent = table["period"].isin(table["period"][own])
        pair = table[own | (concurrent & (table["arm"] == control))]
        pair = pair.assign(
            treated=pair["arm"] == comparison.arm,
            cell=pair.groupby(["period", "stratum"]).ngroup(),
        )
        yield _check_hazard_ratio(pair, comparison)
        if has_test:
            yield _check_log_rank(hypothesis, pair, comparison)
        else:
            yield _Check(_TEST, skipped="this analysis had no test")


def _check_curve(arm: str, subjects: pd.DataFrame, ours: SurvivalCurve | None) -> _Check:
    if ours is None:
        return _Check(_CURVES, f"the curve of {arm}, which is missing")
    fitted = lifelines.KaplanMeierFitter().fit(subjects["time"], subjects["event"])
    theirs = fitted.survival_function_at_times(list(ours.days)).to_numpy()
    k = int(np.argmax(np.abs(theirs - ours.event_free)))
    if abs(theirs[k] - ours.event_free[k]) <= _TOLERANCE:
        return _Check(_CURVES)
    values = f"{ours.event_free[k]:.4f} against {theirs[k]:.4f}"
    return _Check(_CURVES, f"the curve of {arm} on day {ours.days[k]:g} ({values})")


def _check_hazard_ratio(pair: pd.DataFrame, ours: Comparison) -> _Check:
    model = lifelines.CoxPHFitter()
    try:
        data = pair[["time", "event", "treated", "cell"]]
        strata = "cell" if pair["cell"].nunique() > 1 else None
        model.fit(data, "time", "event", formula="treated", strata=strata, fit_options=_FIT)
        log_ratio = model.params_.iloc[0]
        error = model.standard_errors_.iloc[0]
    except (ConvergenceError, ArithmeticError, LookupError, ValueError):
        log_ratio = math.nan
        error = math.inf
    estimable = error < _RUNAWAY_ERROR
    if ours.estimate is None or ours.interval is None:
        difference = f"the hazard ratio of {ours.arm} (none against {math.exp(log_ratio):.4g})"
        return _Check(_RATIO, difference if estimable else None)
    if not estimable:
        return _Check(_RATIO, skipped="its Cox model did not converge")
    theirs = np.exp([log_ratio, *model.confidence_intervals_.iloc[0]])
    figures = np.array([ours.estimate, *ours.interval], dtype=float)
    if np.allclose(figures, theirs, rtol=_TOLERANCE, atol=0):
        return _Check(_RATIO)
    values = " against ".join("{:.4g}, from {:.4g} to {:.4g}".format(*x) for x in (figures, theirs))
    return _Check(_RATIO, f"the hazard ratio of {ours.arm} ({values})")


def _check_log_rank(hypothesis: Hypothesis, pair: pd.DataFrame, ours: Comparison) -> _Check:
    endpoint = hypothesis.endpoint.table
    if endpoint.margin:
        return _Check(_TEST, skipped="it has none against a margin")
    if pair["cell"].nunique() > 1 or hypothesis.fixed_period_weights:
        return _Check(_TEST, skipped="it has none by strata or periods")
    z = ours.cumulative_z if hypothesis.by_stages else ours.z
    chi_square = 0.0
    treated = pair[pair["treated"]]
    control = pair[~pair["treated"]]
    if len(treated) and len(control) and pair["event"].any():
        test = logrank_test(treated["time"], control["time"], treated["event"], control["event"])
        chi_square = float(np.nan_to_num(test.test_statistic))
    theirs = math.sqrt(max(chi_square, 0))
    # A chi-square has no sign. Unless z is near 0, the hazard ratio has the same one.
    if ours.estimate is not None and theirs > 0.5:
        favors_arm = (ours.estimate < 1) == endpoint.higher_is_better
        theirs = theirs if favors_arm else -theirs
    else:
        theirs = math.copysign(theirs, z or 0)
    if abs((z or 0) - theirs) <= _TOLERANCE:
        return _Check(_TEST)
    return _Check(_TEST, f"the log-rank z of {ours.arm} ({z or 0:.4f} against {theirs:.4f})")
