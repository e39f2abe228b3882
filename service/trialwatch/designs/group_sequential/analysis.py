"""One look: each hypothesis tested against its bounds, with its estimates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from trialstats.procedures.group_sequential import timings_of
from trialstats.procedures.looks import BoundaryDecision, LookStatistics
from trialstats.results import Floats, or_none
from trialstats.sequential.by_information import has_grown
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential import scales, stated_at_look
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.arm_counts import counts_by_arm, counts_by_stratum
from trialwatch.designs.group_sequential.conditional_power import ConditionalPowerModel
from trialwatch.designs.group_sequential.inference import AdjustedInference
from trialwatch.designs.group_sequential.look_statistics import as_row, information_of_look
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.views.estimates import Crossing, EffectEstimate, StratumEffect
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.results import (
    ClosedLook,
    Comparison,
    CriticalValues,
    FinalInference,
    InterimAdvice,
    RepeatedInference,
)

_STALLED = "The test has no more information than at an earlier analysis, so"
_STALLED_AT_AN_INTERIM = f"{_STALLED} it has no efficacy bound here, and its alpha is spent later."
STALLED_AT_THE_END = f"{_STALLED} it rejects only if its p-value is at most the alpha left."


class _EstimatesOnBounds(NamedTuple):
    """The effect estimates that would fall exactly on the efficacy, futility and harm bounds."""

    efficacy: float | None = None
    futility: float | None = None
    harm: float | None = None


class LookAnalysis:
    """The analysis of one look. `k` is a hypothesis's position in the plan."""

    def __init__(
        self,
        plan: AnalysisPlan,
        cut: DataCut,
        look: DoneLook,
        earlier: Sequence[ClosedLook],
        ahead: Sequence[Look],
    ) -> None:
        self._plan = plan
        self._cut = cut
        self._look = look
        self._earlier = earlier
        self._contrasts = [hypothesis.compare(cut) for hypothesis in plan.hypotheses]
        self._now = self._statistics_now()
        self._taken = [*plan.statistics.of_earlier_looks(cut, earlier), self._now]
        self._ahead = plan.timings_ahead(ahead, self._now.timing.count)
        self._timings = timings_of(self._taken, self._ahead)
        self._decision = plan.procedure.decide(self._taken, self._ahead)
        # By look number, on corrected data, of the looks on which this one depends.
        self._earlier_decisions = {
            each.number: plan.procedure.decide(self._taken[:taken], self._timings[taken:])
            for taken, each in enumerate(earlier, start=1)
            if each.number in cut.earlier
        }
        self.bounds = _critical_values(self._decision)

    def result(self) -> ClosedLook:
        cut = self._cut
        endpoint = self._plan.endpoint
        comparisons = self.comparisons(with_conditional_power=True)
        bounds = stated_at_look.with_equivalent_z(self.bounds, comparisons)
        return ClosedLook(
            **dict(self._look),
            efficacy_z=bounds.efficacy_z,
            futility_z=bounds.futility_z,
            harm_z=bounds.harm_z,
            nominal_p=scales.nominal_p(bounds.efficacy_z, self._plan.table.sides),
            information_fraction=self._look.events / self._plan.table.looks[-1],
            cumulative_alpha=or_none([self._decision.cumulative_alpha])[0],
            bounds_information=self._now.timing.information,
            comparisons=comparisons,
            advice=self._advice(),
            conduct=cut.allocation,
            by_arm=counts_by_arm(cut),
            by_stratum=counts_by_stratum(cut),
            curves=endpoint.curves(cut.subjects, cut.arms, cut.cutoff),
            codes_held=len(cut.book.held),
        )

    def comparisons(self, *, with_conditional_power: bool) -> tuple[Comparison, ...]:
        remaining = None
        if with_conditional_power and self._ahead:
            remaining = self._plan.procedure.remaining_looks(self._taken, self._now, self._ahead)
        return tuple(
            self._comparison(k, ConditionalPowerModel.of(self._plan, k, contrast, remaining))
            for k, contrast in enumerate(self._contrasts)
        )

    def _statistics_now(self) -> LookStatistics:
        plan = self._plan
        z = [contrast.z for contrast in self._contrasts]
        timing = plan.timing_of(self._look)
        if plan.endpoint.correlation == "information" and not isinstance(self._look, ClosedLook):
            tested = [each.is_tested_in(self._cut) for each in plan.hypotheses]
            information = information_of_look(self._contrasts, tested, self._earlier)
            timing = replace(timing, information=information)
        statistics = plan.statistics.of_cut(self._cut, timing, z)
        if plan.procedure.effect_bounds:
            effects = stated_at_look.estimated_effects(plan, self._contrasts)
            statistics = replace(statistics, effects=effects)
        if not plan.tests_harm_apart:
            return statistics
        no_margin_z = [each.without_margin().compare(self._cut).z for each in plan.hypotheses]
        return replace(statistics, no_margin_z=as_row(no_margin_z))

    def _advice(self) -> InterimAdvice | None:
        advice = self._plan.procedure.advice(self._taken, self._ahead)
        if advice is None:
            return None
        return InterimAdvice(
            arm=self._plan.hypotheses[advice.arm.item()].arm_name,
            planned_target=self._plan.table.looks[-1],
            target=None if advice.target is None else advice.target.item(),
            zone=None if advice.zone is None else advice.zone.item(),
            planned_power=None if advice.planned_power is None else advice.planned_power.item(),
            new_power=None if advice.new_power is None else advice.new_power.item(),
        )

    def _comparison(self, k: int, power_model: ConditionalPowerModel | None) -> Comparison:
        cut = self._cut
        hypothesis = self._plan.hypotheses[k]
        contrast = self._contrasts[k]
        tested = hypothesis.is_tested_in(cut)
        by_stages = self._plan.procedure.uses_stage_z
        crossed = _crossings(self._decision, k)
        crossed_at = self.bounds.efficacy_z if "efficacy" in crossed else None
        inference = self._inference(k) if tested else None
        on_bounds = self._estimates_on_bounds(inference)
        if not tested:
            power_model = None
        z = contrast.z
        if by_stages:
            z = _value(self._decision.z, k) if tested else None
        found = Comparison(
            arm=hypothesis.arm_name,
            dropped=not tested,
            estimate=contrast.estimate,
            interval=contrast.interval,
            information=contrast.information,
            bounds_information=contrast.bounds_information,
            z=z,
            adjusted_z=_value(self._decision.adjusted_z, k) if tested else None,
            stage_z=_value(self._now.stage_z, k) if by_stages else None,
            first_stage_z=_value(self._now.first_stage_z, k),
            cumulative_z=contrast.z if by_stages else None,
            no_margin_z=_value(self._now.no_margin_z, k),
            crossed=crossed[0] if crossed else None,
            also_crossed=crossed[1:],
            holds_alpha="efficacy" not in crossed or self._efficacy_holds_alpha(k),
            conditional_power=power_model.power() if power_model else None,
            predictive_power=power_model.predictive_power() if power_model else None,
            power_curve=power_model.curve() if power_model else None,
            repeated=self._repeated_inference(inference) if inference else None,
            stopped=self._final_inference(k, inference) if inference else None,
            efficacy_estimate=on_bounds.efficacy,
            futility_estimate=on_bounds.futility,
            harm_estimate=on_bounds.harm,
            unstratified=_ignoring_periods(hypothesis, cut),
            strata=effects_by_stratum(hypothesis, cut),
            detail=hypothesis.endpoint.detail(hypothesis.pair(cut), crossed_at),
            figures=contrast.figures,
            notes=(*contrast.notes, *self._notes_on_skipping(tested)),
        )
        if not tested:
            return found
        return stated_at_look.with_stated_bounds(
            self._plan, self._look, self.bounds, found, inference
        )

    def _notes_on_skipping(self, tested: bool) -> list[str]:
        information = self._now.timing.information
        before = (each.bounds_information or 0 for each in self._earlier)
        if not (tested and information) or has_grown(information, max(before, default=0)):
            return []
        return [_STALLED_AT_AN_INTERIM if self._ahead else STALLED_AT_THE_END]

    def _crossed_before(self, k: int, *, but_at: int | None = None) -> set[Crossing]:
        """Return the boundaries crossed at the earlier looks, or at all of them but one."""
        return {
            boundary
            for number, decision in self._earlier_decisions.items()
            if number != but_at
            for boundary in _crossings(decision, k)
        }

    def _passed_binding_futility(self, k: int) -> bool:
        return self._plan.table.binding and "futility" in self._crossed_before(k)

    def _efficacy_holds_alpha(self, k: int) -> bool:
        if self._passed_binding_futility(k):
            return False
        # A stop that followed the results has chosen the time of the final look.
        follows_a_stop = self._look.overrun and bool(self._earlier)
        return not follows_a_stop or "efficacy" in self._crossed_before(k)

    def _inference(self, k: int) -> AdjustedInference | None:
        hypothesis = self._plan.hypotheses[k]
        test = hypothesis.inverted(self._cut)
        if test is None:
            return None
        return AdjustedInference(
            table=self._plan.table,
            hypothesis=hypothesis,
            cut=self._cut,
            earlier=self._earlier,
            look=self._look,
            information=self._now.timing.information,
            contrast=self._contrasts[k],
            test=test,
            past_futility=self._passed_binding_futility(k),
        )

    def _estimates_on_bounds(self, inference: AdjustedInference | None) -> _EstimatesOnBounds:
        # A test by stages has none, since its z does not follow from the estimate.
        if inference is None or self._plan.procedure.uses_stage_z:
            return _EstimatesOnBounds()
        for_harm = inference.without_margin() if self._plan.tests_harm_apart else inference
        return _EstimatesOnBounds(
            efficacy=inference.on_bound(self.bounds.efficacy_z),
            futility=inference.on_bound(self.bounds.futility_z),
            harm=for_harm.on_bound(self.bounds.harm_z),
        )

    def _repeated_inference(self, inference: AdjustedInference) -> RepeatedInference | None:
        """Return the interval that holds at every look, if the procedure has one."""
        if self._has_standard_inference:
            schedule = self._plan.procedure.schedule(self._timings)
            return inference.repeated(self.bounds.efficacy_z, schedule)
        if len(self._plan.hypotheses) > 1 and not self._plan.procedure.uses_stage_z:
            return inference.simultaneous(self.bounds.efficacy_z)
        return None

    def _final_inference(self, k: int, inference: AdjustedInference) -> FinalInference | None:
        """Return the inference if the trial ends here, unless an earlier look has rejected.

        There is none for several arms, whose estimates the choice among them would bias.
        """
        overran = None  # the look whose place the data that came after a stop are taking
        if self._look.overrun and self._earlier and self._has_standard_inference:
            overran = self._earlier[-1].number
        if self._crossed_before(k, but_at=overran) & self._plan.table.rejections:
            return None
        if self._has_standard_inference:
            return inference.on_ending()
        if len(self._plan.hypotheses) == 1:
            return inference.with_p_value(self._plan.procedure.p_value(self._taken, self._ahead))
        return None

    @property
    def _has_standard_inference(self) -> bool:
        return self._plan.procedure.has_standard_inference(self._taken, self._ahead)


def _critical_values(decision: BoundaryDecision) -> CriticalValues:
    lowest_efficacy = decision.efficacy[decision.tested].min(initial=np.inf)
    efficacy, futility, harm = or_none([lowest_efficacy, decision.futility, decision.harm])
    return CriticalValues(efficacy_z=efficacy, futility_z=futility, harm_z=harm)


def _value(row: Floats | None, k: int) -> float | None:
    """Return a hypothesis's value in a procedure's row, or None if it has no finite one."""
    return None if row is None else or_none([row[0, k]])[0]


def _crossings(decision: BoundaryDecision, k: int) -> tuple[Crossing, ...]:
    """Return the boundaries that a hypothesis has crossed, the weightiest first."""
    crossed = (boundary for boundary, flags in decision.crossings.items() if flags[0, k])
    return tuple(cast(Crossing, boundary.name.lower()) for boundary in crossed)


def _ignoring_periods(hypothesis: Hypothesis, cut: DataCut) -> EffectEstimate | None:
    if not cut.several_periods or hypothesis.endpoint.is_entered:
        return None
    contrast = hypothesis.compare_ignoring_periods(cut)
    return EffectEstimate(estimate=contrast.estimate, interval=contrast.interval)


def effects_by_stratum(hypothesis: Hypothesis, cut: DataCut) -> tuple[StratumEffect, ...]:
    if not hypothesis.endpoint.table.strata:
        return ()
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    compared = cut.concurrent(hypothesis.arm)
    effects = []
    for number, name in enumerate(names):
        inside = (stratum == number) & compared
        if inside.any():
            contrast = hypothesis.compare(cut, inside)
            effects.append(
                StratumEffect(
                    estimate=contrast.estimate,
                    interval=contrast.interval,
                    stratum=name,
                    subjects=inside.sum(),
                )
            )
    return tuple(effects)
