"""A survival look computed again with lifelines, from the subjects' dates.

Nothing here calls our own statistics, not even to turn dates into times on study. That is the
point: a fault in one path is unlikely to be in the other too.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import lifelines
import pandas as pd

from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential import lifelines_checks
from trialwatch.designs.group_sequential.lifelines_checks import FigureCheck
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.feeds.frame import covariate_columns
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.estimates import SurvivalCurve
from trialwatch.views.results import ClosedLook, Comparison, HypothesisResult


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

    def checks() -> Iterator[FigureCheck]:
        for hypothesis, cut, result in checked:
            table = _times_on_study(cut)
            own_arms = table[table["arm"].isin([cut.protocol.arms[0], result.arm])]
            curves = _check_curves(result.curves, own_arms)
            for check in chain(curves, _check_tests([(hypothesis, result)], table)):
                difference = check.difference and f"for {result.name}, {check.difference}"
                skipped = check.skipped and f"for {result.name} {check.skipped}"
                yield FigureCheck(check.figure, difference, skipped)

    return _opinion(look, checks())


def _opinion(look: ClosedLook, to_check: Iterable[FigureCheck]) -> SecondOpinion:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would describe unblinded data in the log
        checks = [*to_check]
    doubted = {each.figure for each in checks if each.difference or each.skipped}
    figures = dict.fromkeys(each.figure for each in sorted(checks, key=_place))
    skipped = (f"{each.figure}, since {each.skipped}" for each in checks if each.skipped)
    return SecondOpinion(
        look=look.number,
        occasion=look.occasion,
        software=f"lifelines {lifelines.__version__}",
        agreed=tuple(name for name in figures if name not in doubted),
        differences=tuple(each.difference for each in checks if each.difference),
        not_checked=tuple(dict.fromkeys(skipped)),
    )


def _place(check: FigureCheck) -> int:
    """Return a key that puts the estimates first, then the curves, and then the tests."""
    if check.figure in lifelines_checks.ESTIMATES:
        return 0
    return 1 if check.figure in lifelines_checks.CURVES else 2


def _times_on_study(cut: DataCut) -> pd.DataFrame:
    subjects = cut.subjects
    cutoff = pd.Timestamp(cut.cutoff)
    last_day = pd.Series(cutoff, index=subjects.index)
    if cap := cut.trigger_endpoint.table.max_follow_up_days:
        whole_follow_up = subjects["randomized_on"] + pd.Timedelta(days=min(cap - 1, 36_500))
        last_day = whole_follow_up.where(whole_follow_up < cutoff, cutoff)
    first_event = subjects[["event_on", "competing_on"]].min(axis=1)
    is_of_interest = subjects["event_on"] == first_event
    end = first_event.fillna(subjects["dropout_on"]).fillna(subjects["last_seen_on"])
    end = end.where(end <= last_day, last_day)
    table = pd.DataFrame(
        {
            "time": (end - subjects["randomized_on"]).dt.days + 1,
            "event": (first_event <= last_day) & is_of_interest,
            "competing": (first_event <= last_day) & ~is_of_interest,
            "arm": [cut.protocol.arms[cut.book.codes[each].arm] for each in subjects.index],
            "period": cut.periods,
            "stratum": subjects["stratum"],
        }
    )
    return table.join(covariate_columns(subjects, cut.trigger_endpoint.table.covariates))


def _check_curves(curves: Sequence[SurvivalCurve], table: pd.DataFrame) -> Iterator[FigureCheck]:
    by_arm = {curve.arm: curve for curve in curves}
    for arm, subjects in table.groupby("arm"):
        yield lifelines_checks.of_curve(str(arm), subjects, by_arm.get(str(arm)))


def _check_tests(
    compared: Iterable[tuple[Hypothesis, Comparison]], table: pd.DataFrame, *, has_test: bool = True
) -> Iterator[FigureCheck]:
    for hypothesis, comparison in compared:
        control = hypothesis.endpoint.protocol.arms[0]
        own = table["arm"] == comparison.arm
        concurrent = table["period"].isin(table["period"][own])
        pair = table[own | (concurrent & (table["arm"] == control))]
        pair = pair.assign(
            treated=pair["arm"] == comparison.arm,
            cell=pair.groupby(["period", "stratum"]).ngroup(),
        )
        yield from lifelines_checks.of_comparison(hypothesis, pair, comparison, has_test=has_test)
