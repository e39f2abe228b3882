"""Simulating one endpoint whose analyses wait for dates or follow-up, so that counts vary."""

from collections.abc import Iterator, Sequence

import numpy as np

from trialstats.procedures.effect_bounds import with_unbounded
from trialstats.procedures.looks import Crossed, LookStatistics, LookTiming
from trialstats.procedures.own_information import crossed_by_information
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.look_statistics import as_row
from trialwatch.designs.joint_simulation.assumptions import AssumedHypothesis
from trialwatch.designs.joint_simulation.calendar import SimulatedAnalysis
from trialwatch.designs.joint_simulation.trials import (
    JointSimulator,
    SimulatedDecisions,
    SimulatedStatistics,
    lower_stop,
)
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.errors import InputError
from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.views.estimates import Crossing


class TriggeredSimulator(JointSimulator):
    """Each experimental arm is a hypothesis, and the first to cross for efficacy stops a trial."""

    def __init__(self, design: ByTriggers, plan: AnalysisPlan, request: SimulationRequest) -> None:
        _refuse_what_changes_enrollment(plan)
        counted = design.analysis_sets[ONLY_ENDPOINT]
        planned = plan.table.looks[-1]
        arms = [
            AssumedHypothesis(each.arm_name, counted, each.arm, planned) for each in plan.hypotheses
        ]
        super().__init__(design, arms, request)
        self._plan = plan
        method = design.method()
        self.has_lower_bounds = method.has_futility or method.has_harm
        effects = TrueEffects(plan.endpoint)
        self._is_harmless = [effects.benefit(each.estimate) >= 0 for each in self.truth.hypotheses]

    def needs_estimate(self, hypothesis: int) -> bool:
        return self._plan.procedure.effect_bounds is not None

    def needs_no_margin_z(self, hypothesis: int) -> bool:
        return self._plan.tests_harm_apart

    def rules_in_words(self) -> Iterator[str]:
        yield "A trial stops at its first crossing for efficacy."
        if self.has_lower_bounds and self.obeys_lower_bounds:
            yield "It also stops at a futility or harm bound."
            if self._plan.table.sides == 1 and not self._plan.table.binding:
                yield "The type I error is that of trials that do not."
        elif self.has_lower_bounds:
            yield "Futility and harm bounds are not obeyed: no arm is dropped."

    def decide(
        self,
        analyses: Sequence[SimulatedAnalysis],
        statistics: Sequence[Sequence[SimulatedStatistics]],
    ) -> SimulatedDecisions:
        crossed = [*self._crossed(analyses, statistics)]

        def arms_crossing(boundary: Crossed) -> list[list[int]]:
            return [[arm for arm, each in enumerate(row) if each == boundary] for row in crossed]

        efficacy = arms_crossing(Crossed.EFFICACY)
        futile = arms_crossing(Crossed.FUTILITY)
        harmful = arms_crossing(Crossed.HARM)
        rejected_at: dict[int, int] = {}
        stops: list[Crossing | None] = []
        for step, arms in enumerate(efficacy):
            for arm in arms:
                rejected_at.setdefault(arm, step)
            stops.append("efficacy" if arms else lower_stop(futile[step], harmful[step]))
        return SimulatedDecisions(rejected_at, stops, futile, harmful, self._errs(crossed))

    def _crossed(
        self,
        analyses: Sequence[SimulatedAnalysis],
        statistics: Sequence[Sequence[SimulatedStatistics]],
    ) -> Iterator[list[int]]:
        """Yield the boundary that each arm crosses at each analysis."""
        timings = self._timings(analyses)
        taken: list[LookStatistics] = []
        information: list[list[float | None]] = []
        for step, found in enumerate(statistics):
            if step not in timings:
                yield [Crossed.NONE] * len(found)
                continue
            z = as_row([each.z for each in found])
            no_margin_z = as_row([each.no_margin_z for each in found])
            taken.append(
                LookStatistics(
                    timing=timings[step],
                    z=z,
                    stage_z=z,
                    effective_sizes=np.full_like(z, np.nan),
                    tested=np.ones_like(z, dtype=bool),
                    no_margin_z=no_margin_z if self._plan.tests_harm_apart else None,
                    effects=with_unbounded(as_row([*map(self._effect, found)]), z),
                )
            )
            # No bound depends on later looks. So with the trial's real ones ahead, one solving
            # serves all of its analyses.
            ahead = [timing for later, timing in timings.items() if later > step]
            procedure = self._plan.procedure
            if self._plan.endpoint.correlation == "information":
                information.append([each.information for each in found])
                crossed = crossed_by_information(
                    procedure, taken, ahead, np.array([information], float)
                )
            else:
                crossed = procedure.decide(taken, ahead).crossed
            yield crossed[0].tolist()

    def _effect(self, found: SimulatedStatistics) -> float | None:
        return None if found.estimate is None else self._plan.endpoint.effect_of(found.estimate)

    def _timings(self, analyses: Sequence[SimulatedAnalysis]) -> dict[int, LookTiming]:
        """Return the timing of each analysis that adds information, and then of any left over."""
        timings: dict[int, LookTiming] = {}
        count = 0
        for step, each in enumerate(analyses):
            if each.look.events > count:
                count = each.look.events
                timings[step] = self._plan.timing_of(each.look)
        if timings:
            left = self._plan.timings_ahead(analyses[max(timings)].ahead, count)
            timings |= dict(enumerate(left, start=len(analyses)))
        return timings

    def _errs(self, crossed: Sequence[Sequence[int]]) -> bool:
        """Return whether a trial makes a false claim. Only binding futility ends it first."""
        table = self._plan.table
        for by_arm in crossed:
            for arm, boundary in enumerate(by_arm):
                if boundary == Crossed.EFFICACY and self.truth.hypotheses[arm].is_null:
                    return True
                if boundary == Crossed.HARM and table.sides == 2 and self._is_harmless[arm]:
                    return True
            if table.binding and Crossed.FUTILITY in by_arm:
                break
        return False


def _refuse_what_changes_enrollment(plan: AnalysisPlan) -> None:
    protocol = plan.protocol
    drops_arms = plan.table.binding and len(plan.hypotheses) > 1
    features = {
        "randomization": protocol.randomization,
        "reestimation": protocol.reestimation,
        "design.select_best": plan.table.select_best,
        "design.binding": drops_arms,
    }
    for key, is_used in features.items():
        if is_used:
            raise InputError(
                f"{key}: changes who is enrolled as the trial goes on. That can be simulated only "
                "when every analysis waits for a count alone, and spending is not by date."
            )
