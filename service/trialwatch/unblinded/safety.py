"""Adverse events by arm, and the protocol's rules on them. These are no tests of efficacy."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from trialstats.compare import rates_test
from trialstats.compare.rates import fisher_p_value
from trialstats.compare.strata import StratumSummaries, compare_rates, stratified_exact_p_value
from trialstats.results import Flags, Integers
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.designs.data_cut import DataCut
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList
from trialwatch.feeds.frame import randomized_mask
from trialwatch.protocol.safety import SafetyRule
from trialwatch.views.safety import NotReported, RiskComparison, SafetyByArm, SafetyCheck


def by_arm(cut: DataCut, listed: AdverseEventList | None) -> SafetyCheck:
    """Return each arm against the control. Subjects without a code are left out, and counted."""
    affected = AffectedSubjects.of(cut.subjects, cut.cutoff, listed)
    coded = cut.coded
    uncoded = len(cut.uncoded)
    arms = range(1, len(cut.protocol.arms))
    return SafetyCheck(arms=tuple(_against_control(coded, k, affected, uncoded) for k in arms))


@dataclass(frozen=True)
class _Denominators:
    """The subjects of an arm and its controls who were randomized by an extract date."""

    ids: pd.Index
    treated: Flags
    periods: Integers | None  # if the trial has several

    @classmethod
    def of(cls, cut: DataCut, arm: int, as_of: date) -> Self:
        rows = cut.concurrent(arm) & randomized_mask(cut.subjects, as_of)
        periods = cut.periods[rows] if cut.several_periods else None
        return cls(cut.subjects.index[rows], cut.arms[rows] == arm, periods)

    @property
    def sizes(self) -> tuple[int, int]:
        return int((~self.treated).sum()), int(self.treated.sum())

    def compared(self, name: str, members: set[str]) -> RiskComparison:
        had = self.ids.isin(members)
        sizes = self.sizes
        counts = int(had[~self.treated].sum()), int(had[self.treated].sum())
        test = rates_test(
            treatment_events=counts[1],
            treatment_subjects=sizes[1],
            control_events=counts[0],
            control_subjects=sizes[0],
        )
        pooled = RiskComparison(
            name=name,
            subjects=counts,
            difference=test.estimate,
            interval=test.interval,
            p_value=fisher_p_value((counts[1], sizes[1]), (counts[0], sizes[0])),
        )
        if self.periods is None:
            return pooled
        cells = StratumSummaries.of(had.astype(float), self.treated, self.periods)
        within = compare_rates(cells, 1, 0.0, stratified=True)
        if within.estimate is None or within.interval is None:
            return pooled
        return RiskComparison(
            name=name,
            subjects=counts,
            difference=within.estimate,
            interval=within.interval,
            p_value=stratified_exact_p_value(cells),
            pooled=pooled,
        )


def _against_control(
    cut: DataCut, arm: int, affected: AffectedSubjects, uncoded: int
) -> SafetyByArm:
    listed = _Denominators.of(cut, arm, affected.as_of)
    categories: list[RiskComparison | NotReported] = []
    for name, members in affected.categories.items():
        own_date = affected.own_date(name)
        among = _Denominators.of(cut, arm, own_date) if own_date else listed
        if not all(among.sizes):
            continue
        if members is None:
            categories.append(NotReported(name=name))
        elif own_date:
            dated = {"as_of": own_date, "randomized": among.sizes}
            categories.append(among.compared(name, members).model_copy(update=dated))
        else:
            categories.append(among.compared(name, members))
    terms = affected.terms if all(listed.sizes) else {}
    rules = cut.protocol.safety
    return SafetyByArm(
        as_of=affected.as_of,
        arms=(cut.protocol.arms[0], cut.protocol.arms[arm]),
        randomized=listed.sizes,
        uncoded=uncoded,
        categories=tuple(categories),
        terms=tuple(listed.compared(term, members) for term, members in terms.items()),
        signals=tuple(
            row.name
            for row in categories
            if isinstance(row, RiskComparison) and any(_meets(row, rule) for rule in rules)
        ),
        by_period=cut.several_periods,
    )


def _meets(row: RiskComparison, rule: SafetyRule) -> bool:
    """Return whether a rule is met, within periods or over them.

    A period with no controls must not hide what happened in it.
    """
    if row.pooled and _meets(row.pooled, rule):
        return True
    return (
        row.name == rule.on
        and (rule.p_below is None or row.p_value < rule.p_below)
        and (rule.difference_above is None or row.difference > rule.difference_above + 1e-12)
        and row.subjects[1] >= (rule.at_least or 1)
    )
