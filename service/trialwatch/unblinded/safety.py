"""Adverse events by arm, and the protocol's rules on them. These are no tests of efficacy."""

from collections import Counter

from trialstats.compare import rates_test
from trialstats.compare.rates import exact_excess
from trialwatch.blinded.safety import Affected
from trialwatch.protocol.safety import SafetyRule
from trialwatch.unblinded.analysis import Cut
from trialwatch.views.safety import ByArm, SafetyByArm


def by_arm(cut: Cut) -> SafetyByArm:
    """Unlike a look, this does not wait for missing codes. It counts those whom it leaves out."""
    codes, affected = cut.book.codes, Affected.of(cut.subjects)
    sizes = Counter(codes[id_].arm for id_ in cut.subjects.index if id_ in codes)

    def compared(name: str, members: set[str]) -> ByArm:
        counts = Counter(codes[id_].arm for id_ in members if id_ in codes)
        test = rates_test(
            treatment_events=counts[1],
            treatment_subjects=sizes[1],
            control_events=counts[0],
            control_subjects=sizes[0],
        )
        return ByArm(
            name=name,
            subjects=(counts[0], counts[1]),
            difference=test.estimate,
            interval=test.interval,
            p_value=exact_excess((counts[1], sizes[1]), (counts[0], sizes[0])),
        )

    both = (affected.categories, affected.terms) if affected and len(sizes) > 1 else ({}, {})
    categories, terms = (tuple(compared(*pair) for pair in each.items()) for each in both)
    return SafetyByArm(
        as_of=cut.cutoff,
        arms=cut.protocol.arms,
        randomized=(sizes[0], sizes[1]),
        uncoded=len(cut.uncoded),
        categories=categories,
        terms=terms,
        signals=tuple(
            row.name for row in categories if any(_meets(row, rule) for rule in cut.protocol.safety)
        ),
    )


def _meets(row: ByArm, rule: SafetyRule) -> bool:
    return (
        row.name == rule.on
        and (rule.p_below is None or row.p_value < rule.p_below)
        and (rule.difference_above is None or row.difference > rule.difference_above + 1e-12)
        and row.subjects[1] >= (rule.at_least or 1)
    )
