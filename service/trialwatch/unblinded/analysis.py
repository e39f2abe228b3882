"""The arms compared: at a look, and for conditional power between looks."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import get_args

import numpy as np
import pandas as pd

from trialstats.results import Flags, Integers
from trialwatch.blinded.looks import planned_after
from trialwatch.blinded.state import randomized_by
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol import Protocol
from trialwatch.unblinded.bounds import course_of, crossing, rejections
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.inference import Evidence
from trialwatch.unblinded.power import Prospect, is_low
from trialwatch.views.closed import (
    ArmTally,
    ClosedLook,
    Comparison,
    Crossing,
    LookBounds,
    PowerCheck,
    ProjectedLook,
    StratumTally,
)
from trialwatch.views.detail import Effect, StratumEffect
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

    @functools.cached_property
    def arms(self) -> Integers:
        return np.array([self.book.codes[subject].arm for subject in self.subjects.index])

    @property
    def count(self) -> int:
        return len(endpoint_of(self.protocol).tally(self.subjects, self.cutoff).information_days)


def analyze(cut: Cut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
    design, taken = cut.protocol.design, [*earlier, look]
    course = course_of(design, taken, planned_after(cut.protocol, taken))
    by_arm, by_stratum = _tallies(cut)
    return ClosedLook(
        **dict(look),
        **dict(course.taken[-1]),
        information_fraction=look.events / design.looks[-1],
        cumulative_alpha=course.alpha_spent,
        comparisons=compare(cut, look, course.taken[-1], earlier, course.ahead),
        by_arm=by_arm,
        by_stratum=by_stratum,
        curves=endpoint_of(cut.protocol).curves(cut.subjects, cut.arms, cut.cutoff),
        codes_held=len(cut.book.held),
    )


def compare(
    cut: Cut,
    look: DoneLook,
    bounds: LookBounds,
    earlier: Sequence[ClosedLook],
    ahead: Sequence[ProjectedLook] = (),
) -> tuple[Comparison, ...]:
    design, endpoint, treated = cut.protocol.design, endpoint_of(cut.protocol), cut.arms == 1
    contrast = endpoint.compare(cut.subjects, treated, cut.cutoff)
    crossed, before = crossing(contrast.z, bounds), {c for each in earlier for c in each.crossed}
    reached = bounds.efficacy_z if crossed == "efficacy" else None
    found: dict[str, object] = {
        "arm": cut.protocol.arms[1],
        "crossed": crossed,
        "holds_alpha": not (design.binding and "futility" in before and crossed == "efficacy"),
        "strata": _by_stratum(cut),
        "detail": endpoint.detail(cut.subjects, treated, cut.cutoff, reached),
    }
    if prospect := _prospect(cut, contrast, ahead):
        found["conditional_power"], found["power_curve"] = prospect.power(), prospect.curve()
        found["predictive_power"] = prospect.predictive()
    if contrast.z is not None and contrast.information:
        evidence = Evidence(design, endpoint, earlier, look, contrast.z, contrast.information)
        found["repeated"] = evidence.repeated()
        found |= {
            f"{name}_estimate": evidence.at_bound(bounds.bound(name)) for name in get_args(Crossing)
        }
        if before.isdisjoint(rejections(design)):
            naive = Effect(estimate=contrast.estimate, interval=contrast.interval)
            found["stopped"] = evidence.stopped(naive)
    return (Comparison.model_validate(vars(contrast) | found),)


def check_power(cut: Cut, done: Sequence[DoneLook], ahead: Sequence[Look]) -> PowerCheck:
    """z is computed but neither kept nor held against a bound, so no alpha is spent."""
    contrast = endpoint_of(cut.protocol).compare(cut.subjects, cut.arms == 1, cut.cutoff)
    prospect = _prospect(cut, contrast, course_of(cut.protocol.design, done, ahead).ahead)
    power = prospect.power() if prospect else None
    return PowerCheck(
        as_of=cut.cutoff,
        events=cut.count,
        arm=cut.protocol.arms[1],
        conditional_power=power,
        low=is_low(cut.protocol, power),
    )


def _prospect(cut: Cut, contrast: Contrast, ahead: Sequence[ProjectedLook]) -> Prospect | None:
    if contrast.z is None or not contrast.information or not ahead:
        return None
    return Prospect(cut.protocol, contrast.z, contrast.information, cut.count, ahead)


def _by_stratum(cut: Cut) -> tuple[StratumEffect, ...]:
    endpoint, treated, found = endpoint_of(cut.protocol), cut.arms == 1, []
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    for number, name in enumerate(names if cut.protocol.endpoint.strata else []):
        inside = stratum == number
        contrast = endpoint.compare(cut.subjects[inside], treated[inside], cut.cutoff)
        found.append(StratumEffect(**vars(contrast), stratum=name, subjects=inside.sum()))
    return tuple(found)


def _tallies(cut: Cut) -> tuple[tuple[ArmTally, ...], tuple[StratumTally, ...]]:
    tally, arms = endpoint_of(cut.protocol).tally(cut.subjects, cut.cutoff), cut.arms

    def summary(known: Flags) -> dict[str, float]:
        outcomes = np.empty(0) if tally.outcomes is None else tally.outcomes[known]
        spread = {"sd": outcomes.std(ddof=1)} if len(outcomes) > 1 else {}
        return {"mean": outcomes.mean(), **spread} if len(outcomes) else {}

    def by_arm(among: Flags) -> list[ArmTally]:
        return [
            ArmTally(
                arm=name,
                randomized=int(members.sum()),
                events=int(tally.counted[members].sum()),
                dropouts=int(tally.dropped_out[members].sum()),
                **summary(members & tally.counted),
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
