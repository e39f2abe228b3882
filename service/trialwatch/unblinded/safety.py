"""Adverse events by arm, and the protocol's rules on them. These are no tests of efficacy."""

from trialstats.compare import rates_test
from trialstats.compare.hypotheses import p_value_of
from trialstats.compare.rates import exact_excess
from trialstats.compare.strata import Cells, compare_rates
from trialwatch.blinded.safety import Affected
from trialwatch.protocol.safety import SafetyRule
from trialwatch.unblinded.cut import Cut
from trialwatch.views.safety import ByArm, SafetyByArm, SafetyCheck


def by_arm(cut: Cut) -> SafetyCheck:
    """Unlike a look, this does not wait for missing codes. It counts those whom it leaves out."""
    affected, coded, uncoded = Affected.of(cut.subjects), cut.coded, len(cut.uncoded)
    arms = range(1, len(cut.protocol.arms))
    return SafetyCheck(arms=tuple(_against_control(coded, k, affected, uncoded) for k in arms))


def _against_control(cut: Cut, arm: int, affected: Affected | None, uncoded: int) -> SafetyByArm:
    rows = cut.concurrent(arm)
    ids, treated = cut.subjects.index[rows], cut.arms[rows] == arm
    sizes = int((~treated).sum()), int(treated.sum())

    def compared(name: str, members: set[str]) -> ByArm:
        had = ids.isin(members)
        counts = int(had[~treated].sum()), int(had[treated].sum())
        test = rates_test(
            treatment_events=counts[1],
            treatment_subjects=sizes[1],
            control_events=counts[0],
            control_subjects=sizes[0],
        )
        figures = test.estimate, test.interval
        p_value = exact_excess((counts[1], sizes[1]), (counts[0], sizes[0]))
        if cut.several_periods:
            cells = Cells.of(had.astype(float), treated, cut.periods[rows])
            within = compare_rates(cells, 1, 0.0, stratified=True)
            figures = within.estimate or 0.0, within.interval or (-1.0, 1.0)
            p_value = 1.0 if within.z is None else p_value_of(within.z, 1)
        return ByArm(
            name=name, subjects=counts, difference=figures[0], interval=figures[1], p_value=p_value
        )

    both = (affected.categories, affected.terms) if affected and all(sizes) else ({}, {})
    categories, terms = (tuple(compared(*pair) for pair in each.items()) for each in both)
    return SafetyByArm(
        as_of=cut.cutoff,
        arms=(cut.protocol.arms[0], cut.protocol.arms[arm]),
        randomized=sizes,
        uncoded=uncoded,
        categories=categories,
        terms=terms,
        signals=tuple(
            row.name for row in categories if any(_meets(row, rule) for rule in cut.protocol.safety)
        ),
        by_period=cut.several_periods,
    )


def _meets(row: ByArm, rule: SafetyRule) -> bool:
    return (
        row.name == rule.on
        and (rule.p_below is None or row.p_value < rule.p_below)
        and (rule.difference_above is None or row.difference > rule.difference_above + 1e-12)
        and row.subjects[1] >= (rule.at_least or 1)
    )
