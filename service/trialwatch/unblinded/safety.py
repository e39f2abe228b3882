"""Adverse events by arm, and the protocol's rules on them. These are no tests of efficacy."""

from trialstats.compare import rates_test
from trialstats.compare.rates import exact_excess
from trialstats.compare.strata import Cells, compare_rates, exact_within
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
        p_value = exact_excess((counts[1], sizes[1]), (counts[0], sizes[0]))
        pooled = ByArm(
            name=name,
            subjects=counts,
            difference=test.estimate,
            interval=test.interval,
            p_value=p_value,
        )
        cells = Cells.of(had.astype(float), treated, cut.periods[rows])
        within = compare_rates(cells, 1, 0.0, stratified=True) if cut.several_periods else None
        if within is None or within.estimate is None or within.interval is None:
            return pooled
        figures = {"difference": within.estimate, "interval": within.interval}
        return pooled.model_copy(
            update=figures | {"p_value": exact_within(cells), "pooled": pooled}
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
    """Within periods or over them: a period with no controls must not hide what happened in it."""
    if row.pooled and _meets(row.pooled, rule):
        return True
    return (
        row.name == rule.on
        and (rule.p_below is None or row.p_value < rule.p_below)
        and (rule.difference_above is None or row.difference > rule.difference_above + 1e-12)
        and row.subjects[1] >= (rule.at_least or 1)
    )
