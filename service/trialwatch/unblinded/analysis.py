"""The arms compared: at a look, and for conditional power between looks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from trialstats.procedures.looks import Crossed, Outlook, Place, Ruling, Seen
from trialstats.results import or_none
from trialwatch.blinded.looks import planned_after
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol.procedure import Procedure, procedure_of
from trialwatch.unblinded.course import place_of, rejections, seen_at, seen_in, stage_z
from trialwatch.unblinded.cut import Cut
from trialwatch.unblinded.inference import Evidence
from trialwatch.unblinded.power import Prospect, is_low
from trialwatch.unblinded.tallies import tallies
from trialwatch.views.closed import (
    Advice,
    ArmPower,
    ClosedLook,
    Comparison,
    Crossing,
    LookBounds,
    PowerCheck,
)
from trialwatch.views.detail import Effect, StratumEffect
from trialwatch.views.open import DoneLook, Look


def analyze(cut: Cut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
    test = _Test.of(cut, look, earlier, [*map(seen_at, earlier)], place_of(look))
    by_arm, by_stratum = tallies(cut)
    return ClosedLook(
        **dict(look),
        **dict(test.bounds),
        information_fraction=look.events / cut.protocol.design.looks[-1],
        cumulative_alpha=test.ruling.spent,
        comparisons=test.comparisons(),
        advice=test.advice(),
        conduct=cut.conduct,
        by_arm=by_arm,
        by_stratum=by_stratum,
        curves=endpoint_of(cut.protocol).curves(cut.subjects, cut.arms, cut.cutoff),
        codes_held=len(cut.book.held),
    )


def reanalyze(cut: Cut, look: ClosedLook, earlier: Sequence[ClosedLook]) -> tuple[Comparison, ...]:
    """On corrected data, in every stage, and against the bounds at the original counts."""
    before = [*map(seen_at, earlier)]
    for stage, seen in enumerate(before if cut.protocol.by_stages else ()):
        z = np.array([stage_z(cut, stage)], float)
        before[stage] = replace(seen, stage_z=z, z=seen.z if stage else z)
    test = _Test.of(cut, look, earlier, before, place_of(look))
    return replace(test, outlook=None).comparisons()


def check_power(cut: Cut, done: Sequence[ClosedLook], ahead: Sequence[Look]) -> PowerCheck:
    """z is computed but neither kept nor held against a bound, so no alpha is spent."""
    protocol, contrasts = cut.protocol, _contrasts(cut)
    now = seen_in(cut, Place(0, cut.count, cut.count), [each.z for each in contrasts])
    outlook = procedure_of(protocol).outlook([*map(seen_at, done)], now, [*map(place_of, ahead)])
    arms = []
    for k in np.flatnonzero(now.tested[0]).tolist():
        prospect = Prospect.of(protocol, contrasts[k], outlook, k)
        power = prospect.power() if prospect else None
        low = is_low(protocol, power)
        arms.append(ArmPower(arm=protocol.arms[k + 1], conditional_power=power, low=low))
    return PowerCheck(as_of=cut.cutoff, events=cut.count, arms=tuple(arms))


@dataclass(frozen=True)
class _Test:
    """One look under the protocol's procedure. Experimental arms count from 0."""

    cut: Cut
    look: DoneLook
    earlier: Sequence[ClosedLook]
    procedure: Procedure
    taken: Sequence[Seen]
    ahead: Sequence[Place]
    contrasts: Sequence[Contrast]
    ruling: Ruling
    outlook: Outlook | None

    @classmethod
    def of(
        cls,
        cut: Cut,
        look: DoneLook,
        earlier: Sequence[ClosedLook],
        before: Sequence[Seen],
        place: Place,
    ) -> "_Test":
        procedure, contrasts = procedure_of(cut.protocol), _contrasts(cut)
        taken = [*before, seen_in(cut, place, [each.z for each in contrasts])]
        ahead = [*map(place_of, planned_after(cut.protocol, [*earlier, look]))]
        outlook = procedure.outlook(taken, taken[-1], ahead) if ahead else None
        ruling = procedure.rule(taken, ahead)
        return cls(cut, look, earlier, procedure, taken, ahead, contrasts, ruling, outlook)

    @property
    def bounds(self) -> LookBounds:
        ruling = self.ruling
        upper = ruling.efficacy[ruling.tested].min(initial=np.inf)
        efficacy, futility, harm = or_none([upper, ruling.futility, ruling.harm])
        return LookBounds(efficacy_z=efficacy, futility_z=futility, harm_z=harm)

    def comparisons(self) -> tuple[Comparison, ...]:
        return tuple(map(self._comparison, range(len(self.contrasts))))

    def advice(self) -> Advice | None:
        if (found := self.procedure.advice(self.taken, self.ahead)) is None:
            return None
        figures = {name: value.item() for name, value in vars(found).items() if value is not None}
        figures["arm"] = self.cut.protocol.arms[figures["arm"] + 1]
        return Advice(**figures, planned_target=self.cut.protocol.design.looks[-1])

    def _comparison(self, k: int) -> Comparison:
        cut, ruling, now, contrast = self.cut, self.ruling, self.taken[-1], self.contrasts[k]
        protocol, tested = cut.protocol, bool(now.tested[0, k])
        code = Crossed(ruling.crossed[0, k])
        crossed = cast(Crossing, code.name.lower()) if code else None
        before = {look.comparisons[k].crossed for look in self.earlier}
        past_futility = protocol.sequential.binding and "futility" in before
        reached = self.bounds.efficacy_z if crossed == "efficacy" else None
        found: dict[str, object] = {
            "arm": protocol.arms[k + 1],
            "dropped": not tested,
            "crossed": crossed,
            "holds_alpha": not (past_futility and crossed == "efficacy"),
            "strata": _by_stratum(cut, k + 1),
            "detail": endpoint_of(protocol).detail(cut.pair(k + 1), reached),
        }
        if self.procedure.staged:
            z, stage = or_none([ruling.z[0, k], now.stage_z[0, k]])
            found |= {"z": z if tested else None, "stage_z": stage, "cumulative_z": contrast.z}
        if now.first_z is not None:
            (found["first_stage_z"],) = or_none([now.first_z[0, k]])
        if ruling.adjusted is not None and tested:
            (found["adjusted_z"],) = or_none([ruling.adjusted[0, k]])
        if cut.several_periods:
            found["unstratified"] = Effect(**vars(cut.unstratified(k + 1)))
        if tested and (prospect := Prospect.of(protocol, contrast, self.outlook, k)):
            found["conditional_power"], found["power_curve"] = prospect.power(), prospect.curve()
            found["predictive_power"] = prospect.predictive()
        if tested and contrast.z is not None and contrast.information:
            found |= self._inference(contrast, anchored=before.isdisjoint(rejections(protocol)))
        return Comparison.model_validate(vars(contrast) | found)

    def _inference(self, contrast: Contrast, *, anchored: bool) -> dict[str, object]:
        """Only what holds under the procedure is given."""
        evidence = Evidence(self.cut.protocol, self.earlier, self.look, contrast)
        found: dict[str, object] = {}
        if not self.procedure.staged:
            found |= {f"{name[:-2]}_estimate": evidence.at_bound(z) for name, z in self.bounds}
        if self.procedure.ordinary(self.taken, self.ahead):
            found["repeated"] = evidence.repeated()
            found["stopped"] = evidence.stopped() if anchored else None
        elif len(self.contrasts) == 1 and anchored:
            found["stopped"] = evidence.with_p_value(self.procedure.p_value(self.taken, self.ahead))
        elif len(self.contrasts) > 1 and not self.procedure.staged:
            found["repeated"] = evidence.simultaneous(self.bounds.efficacy_z)
        return found


def _contrasts(cut: Cut) -> list[Contrast]:
    return [cut.contrast(arm) for arm in range(1, len(cut.protocol.arms))]


def _by_stratum(cut: Cut, arm: int) -> tuple[StratumEffect, ...]:
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    return tuple(
        StratumEffect(**vars(cut.contrast(arm, inside)), stratum=name, subjects=inside.sum())
        for number, name in enumerate(names if cut.protocol.endpoint.strata else [])
        if (inside := (stratum == number) & cut.concurrent(arm)).any()
    )
