"""The arms compared: at a look, and for conditional power between looks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from trialstats.compare.inversion import InvertibleTest
from trialstats.procedures.group_sequential import timings_of
from trialstats.procedures.looks import BoundaryDecision, LookStatistics, LookTiming, RemainingLooks
from trialstats.results import or_none
from trialwatch.blinded.looks import planned_after
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol.procedure import Procedure, procedure_of
from trialwatch.unblinded.course import history, place_of, rejections, seen_in
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.inference import Estimator
from trialwatch.unblinded.power import Prospect, is_low
from trialwatch.unblinded.tallies import tallies
from trialwatch.views.closed import Crossing
from trialwatch.views.conditional_power import ArmPower, PowerCheck
from trialwatch.views.estimates import EffectEstimate, StratumEffect
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.results import (
    ClosedLook,
    Comparison,
    CriticalValues,
    FinalInference,
    InterimAdvice,
    RepeatedInference,
)


def analyze(cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
    test = _Test.of(cut, look, earlier)
    by_arm, by_stratum = tallies(cut)
    return ClosedLook(
        **dict(look),
        **dict(test.bounds),
        information_fraction=look.events / cut.protocol.design.looks[-1],
        cumulative_alpha=test.ruling.cumulative_alpha,
        comparisons=test.comparisons(),
        advice=test.advice(),
        conduct=cut.conduct,
        by_arm=by_arm,
        by_stratum=by_stratum,
        curves=endpoint_of(cut.protocol).curves(cut.subjects, cut.arms, cut.cutoff),
        codes_held=len(cut.book.held),
    )


def reanalyze(
    cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
) -> tuple[Comparison, ...]:
    """On corrected data, in every stage, and against the bounds at the original counts."""
    return replace(_Test.of(cut, look, earlier), outlook=None).comparisons()


def check_power(cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]) -> PowerCheck:
    """z is computed but neither kept nor held against a bound, so no alpha is spent."""
    protocol, contrasts = cut.protocol, _contrasts(cut)
    now = seen_in(cut, LookTiming(0, cut.count, cut.count), [each.z for each in contrasts])
    outlook = procedure_of(protocol).remaining_looks(
        history(cut, done), now, [*map(place_of, ahead)]
    )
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

    cut: DataCut
    look: DoneLook
    earlier: Sequence[ClosedLook]
    procedure: Procedure
    taken: Sequence[LookStatistics]
    ahead: Sequence[LookTiming]
    contrasts: Sequence[Contrast]
    tests: Sequence[InvertibleTest | None]
    ruling: BoundaryDecision
    # On corrected data, of the looks that bear on this one.
    earlier_rulings: Sequence[BoundaryDecision]
    outlook: RemainingLooks | None

    @classmethod
    def of(cls, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> "_Test":
        protocol = cut.protocol
        procedure = procedure_of(protocol)
        contrasts = _contrasts(cut)
        arms = range(1, len(protocol.arms))
        tests = [endpoint_of(protocol).inverted(cut.pair(arm)) for arm in arms]
        now = seen_in(cut, place_of(look), [each.z for each in contrasts])
        if protocol.tests_harm_apart:
            no_margin = _contrasts(replace(cut, protocol=protocol.without_margin))
            now = replace(now, no_margin_z=np.array([[each.z for each in no_margin]], float))
        taken = [*history(cut, earlier), now]
        ahead = [*map(place_of, planned_after(protocol, [*earlier, look]))]
        places = timings_of(taken, ahead)
        return cls(
            cut=cut,
            look=look,
            earlier=earlier,
            procedure=procedure,
            taken=taken,
            ahead=ahead,
            contrasts=contrasts,
            tests=tests,
            ruling=procedure.decide(taken, ahead),
            earlier_rulings=[
                procedure.decide(taken[:k], places[k:])
                for k, each in enumerate(earlier, start=1)
                if each.number in cut.earlier
            ],
            outlook=procedure.remaining_looks(taken, now, ahead) if ahead else None,
        )

    @property
    def bounds(self) -> CriticalValues:
        ruling = self.ruling
        upper = ruling.efficacy[ruling.tested].min(initial=np.inf)
        efficacy, futility, harm = or_none([upper, ruling.futility, ruling.harm])
        return CriticalValues(efficacy_z=efficacy, futility_z=futility, harm_z=harm)

    def comparisons(self) -> tuple[Comparison, ...]:
        return tuple(map(self._comparison, range(len(self.contrasts))))

    def advice(self) -> InterimAdvice | None:
        if (found := self.procedure.advice(self.taken, self.ahead)) is None:
            return None
        figures = {name: value.item() for name, value in vars(found).items() if value is not None}
        figures["arm"] = self.cut.protocol.arms[figures["arm"] + 1]
        return InterimAdvice(**figures, planned_target=self.cut.protocol.design.looks[-1])

    def _comparison(self, k: int) -> Comparison:
        cut, ruling, now, contrast = self.cut, self.ruling, self.taken[-1], self.contrasts[k]
        protocol, tested = cut.protocol, bool(now.tested[0, k])
        crossed = _crossings(ruling, k)
        before = {name for each in self.earlier_rulings for name in _crossings(each, k)}
        past_futility = protocol.sequential.binding and "futility" in before
        rejected_before = not before.isdisjoint(rejections(protocol))
        # A stop that followed the results has chosen the time of the final look.
        past_stop = self.look.overrun and bool(self.earlier) and "efficacy" not in before
        reached = self.bounds.efficacy_z if "efficacy" in crossed else None
        found: dict[str, object] = {
            "arm": protocol.arms[k + 1],
            "dropped": not tested,
            "crossed": crossed[0] if crossed else None,
            "also_crossed": crossed[1:],
            "holds_alpha": not ("efficacy" in crossed and (past_futility or past_stop)),
            "strata": _by_stratum(cut, k + 1),
            "detail": endpoint_of(protocol).detail(cut.pair(k + 1), reached),
        }
        if self.procedure.uses_stage_z:
            z, stage = or_none([ruling.z[0, k], now.stage_z[0, k]])
            found |= {"z": z if tested else None, "stage_z": stage, "cumulative_z": contrast.z}
        if now.first_stage_z is not None:
            (found["first_stage_z"],) = or_none([now.first_stage_z[0, k]])
        if now.no_margin_z is not None:
            (found["no_margin_z"],) = or_none([now.no_margin_z[0, k]])
        if ruling.adjusted_z is not None and tested:
            (found["adjusted_z"],) = or_none([ruling.adjusted_z[0, k]])
        if cut.several_periods:
            found["unstratified"] = EffectEstimate(**vars(cut.unstratified(k + 1)))
        if tested and (prospect := Prospect.of(protocol, contrast, self.outlook, k)):
            found["conditional_power"], found["power_curve"] = prospect.power(), prospect.curve()
            found["predictive_power"] = prospect.predictive()
        if tested and (test := self.tests[k]):
            estimator = Estimator(
                cut, k + 1, self.earlier, self.look, contrast, test, past_futility
            )
            found |= self._bounds_as_estimates(estimator)
            found["repeated"] = self._repeated(estimator)
            if not rejected_before or self._stopped_at_first_rejection(k):
                found["stopped"] = self._stopped(estimator)
        return Comparison.model_validate(vars(contrast) | found)

    def _bounds_as_estimates(self, estimator: Estimator) -> dict[str, float | None]:
        """A test by stages has none, since its z does not follow from the estimate."""
        if self.procedure.uses_stage_z:
            return {}
        bounds, for_harm = self.bounds, estimator
        if self.cut.protocol.tests_harm_apart:
            cut = replace(self.cut, protocol=self.cut.protocol.without_margin)
            test = endpoint_of(cut.protocol).inverted(cut.pair(estimator.arm))
            for_harm = replace(estimator, cut=cut, test=test or estimator.test)
        return {
            "efficacy_estimate": estimator.on_bound(bounds.efficacy_z),
            "futility_estimate": estimator.on_bound(bounds.futility_z),
            "harm_estimate": for_harm.on_bound(bounds.harm_z),
        }

    def _repeated(self, estimator: Estimator) -> RepeatedInference | None:
        """None where the procedure has no interval that holds at every look."""
        if self.procedure.has_standard_inference(self.taken, self.ahead):
            return estimator.repeated(self.bounds.efficacy_z, timings_of(self.taken, self.ahead))
        if len(self.contrasts) > 1 and not self.procedure.uses_stage_z:
            return estimator.simultaneous(self.bounds.efficacy_z)
        return None

    def _stopped(self, estimator: Estimator) -> FinalInference | None:
        """None for several arms, whose estimates the choice among them would bias."""
        if self.procedure.has_standard_inference(self.taken, self.ahead):
            return estimator.stopped()
        if len(self.contrasts) == 1:
            return estimator.with_p_value(self.procedure.p_value(self.taken, self.ahead))
        return None

    def _stopped_at_first_rejection(self, k: int) -> bool:
        """Whether this look has the data that overran an ordinary trial's first rejection."""
        if not (
            self.look.overrun and self.procedure.has_standard_inference(self.taken, self.ahead)
        ):
            return False
        rulings = self.earlier_rulings
        if self.earlier[-1].number in self.cut.earlier:
            rulings = rulings[:-1]
        rejecting = rejections(self.cut.protocol)
        return all(rejecting.isdisjoint(_crossings(each, k)) for each in rulings)


def _crossings(ruling: BoundaryDecision, k: int) -> tuple[Crossing, ...]:
    """The boundaries that an arm has crossed, the weightiest first."""
    crossed = (boundary for boundary, flags in ruling.crossings.items() if flags[0, k])
    return tuple(cast(Crossing, boundary.name.lower()) for boundary in crossed)


def _contrasts(cut: DataCut) -> list[Contrast]:
    return [cut.contrast(arm) for arm in range(1, len(cut.protocol.arms))]


def _by_stratum(cut: DataCut, arm: int) -> tuple[StratumEffect, ...]:
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    return tuple(
        StratumEffect(**vars(cut.contrast(arm, inside)), stratum=name, subjects=inside.sum())
        for number, name in enumerate(names if cut.protocol.endpoint.strata else [])
        if (inside := (stratum == number) & cut.concurrent(arm)).any()
    )
