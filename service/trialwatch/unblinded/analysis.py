"""The arms compared: at a look, and for conditional power between looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.results import Flags, Integers
from trialwatch.blinded.looks import planned_after
from trialwatch.blinded.state import randomized_by
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.unblinded.bounds import course_of, crossing
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.power import Prospect, is_low
from trialwatch.views.closed import (
    ArmTally,
    ClosedLook,
    Comparison,
    LookBounds,
    PowerCheck,
    ProjectedLook,
    StratumTally,
)
from trialwatch.views.open import DoneLook, Look


@dataclass(frozen=True)
class Cut:
    """The subjects randomized by a cutoff, and the codes to go with them."""

    protocol: Protocol
    cutoff: date
    subjects: pd.DataFrame
    book: CodeBook

    @classmethod
    def of(cls, protocol: Protocol, subjects: pd.DataFrame, cutoff: date, book: CodeBook) -> "Cut":
        return cls(protocol, cutoff, randomized_by(subjects, cutoff), book)

    @property
    def uncoded(self) -> list[str]:
        """Nothing can be analyzed unless this is empty."""
        return self.book.missing(self.subjects.index)

    @property
    def arms(self) -> Integers:
        return np.array([self.book.codes[subject].arm for subject in self.subjects.index])

    @property
    def count(self) -> int:
        return len(endpoint_of(self.protocol).tally(self.subjects, self.cutoff).information_days)


def analyze(cut: Cut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
    design, taken = cut.protocol.design, [*earlier, look]
    course = course_of(design, taken, planned_after(design, taken))
    by_arm, by_stratum = _tallies(cut)
    return ClosedLook(
        **dict(look),
        **dict(course.taken[-1]),
        information_fraction=look.events / design.looks[-1],
        cumulative_alpha=course.alpha_spent,
        comparisons=compare(cut, course.taken[-1], earlier, course.ahead),
        by_arm=by_arm,
        by_stratum=by_stratum,
        curves=endpoint_of(cut.protocol).curves(cut.subjects, cut.arms, cut.cutoff),
        codes_held=len(cut.book.held),
    )


def compare(
    cut: Cut, bounds: LookBounds, earlier: Sequence[ClosedLook], ahead: Sequence[ProjectedLook] = ()
) -> tuple[Comparison, ...]:
    contrast = endpoint_of(cut.protocol).compare(cut.subjects, cut.arms == 1, cut.cutoff)
    crossed = crossing(contrast.z, bounds)
    overruled = cut.protocol.design.binding and any(
        comparison.crossed == "futility" for look in earlier for comparison in look.comparisons
    )
    prospect = _prospect(cut, contrast.z, ahead)
    comparison = Comparison(
        arm=cut.protocol.arms[1],
        **vars(contrast),
        crossed=crossed,
        holds_alpha=not (overruled and crossed == "efficacy"),
        conditional_power=prospect.power() if prospect else None,
        power_curve=prospect.curve() if prospect else None,
    )
    return (comparison,)


def check_power(cut: Cut, done: Sequence[DoneLook], ahead: Sequence[Look]) -> PowerCheck:
    """z is computed but neither kept nor held against a bound, so no alpha is spent."""
    z = endpoint_of(cut.protocol).compare(cut.subjects, cut.arms == 1, cut.cutoff).z
    prospect = _prospect(cut, z, course_of(cut.protocol.design, done, ahead).ahead)
    power = prospect.power() if prospect else None
    return PowerCheck(
        as_of=cut.cutoff,
        events=cut.count,
        arm=cut.protocol.arms[1],
        conditional_power=power,
        low=is_low(cut.protocol, power),
    )


def _prospect(cut: Cut, z: float | None, ahead: Sequence[ProjectedLook]) -> Prospect | None:
    return Prospect(cut.protocol, z, cut.count, ahead) if z is not None and ahead else None


def _tallies(cut: Cut) -> tuple[tuple[ArmTally, ...], tuple[StratumTally, ...]]:
    tally, arms = endpoint_of(cut.protocol).tally(cut.subjects, cut.cutoff), cut.arms

    def by_arm(among: Flags) -> list[ArmTally]:
        return [
            ArmTally(
                arm=name,
                randomized=int(members.sum()),
                events=int(tally.counted[members].sum()),
                dropouts=int(tally.dropped_out[members].sum()),
            )
            for arm, name in enumerate(cut.protocol.arms)
            for members in [among & (arms == arm)]
        ]

    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    by_stratum = [
        StratumTally(**dict(each), stratum=name)
        for number, name in enumerate(names if cut.protocol.endpoint.strata else [])
        for each in by_arm(stratum == number)
    ]
    return tuple(by_arm(np.ones(len(arms), dtype=bool))), tuple(by_stratum)
