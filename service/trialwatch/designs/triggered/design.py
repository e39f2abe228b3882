"""The answers in which a design with [[looks]] differs from one with a list of counts."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Self

from trialstats.procedures.looks import LookTiming
from trialwatch.designs import trigger_refusals
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential import GroupSequentialDesign, untested_looks
from trialwatch.designs.joint_simulation.results import simulate_jointly
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.spending_time import calendar_fraction, calendar_keys, expected_counts
from trialwatch.designs.triggered import refusals
from trialwatch.designs.triggered.simulation import TriggeredSimulator
from trialwatch.designs.triggered.table import TriggeredTable
from trialwatch.errors import InputError
from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.views.looks import DoneLook, Look, ReachedLook
from trialwatch.views.plan import ExpectedAnalysis
from trialwatch.views.results import ClosedLook
from trialwatch.views.simulation import Simulation
from trialwatch.views.triggers import Trigger

_FIRST_MOMENT = 1e-9  # a spending time at which nothing can be spent

_SPENT_BY = {
    "smaller": "Alpha is spent by the smaller of the observed and the planned information.",
    "calendar": "Alpha is spent by the calendar, between the planned start and end.",
}


class TriggeredDesign(ByTriggers, GroupSequentialDesign):
    """A group sequential design whose analyses fall at whatever counts their triggers bring.

    An analysis by the calendar may bring none that is new. It has estimates, and no test.
    """

    table_model = TriggeredTable
    table: TriggeredTable
    needs_table = "looks"
    _expected_timings: Sequence[LookTiming] = ()  # set only by `expecting`

    # What it is.

    @property
    def analysis_sets(self) -> Mapping[str, AnalysisSet]:
        endpoint = self.trigger_endpoint
        return {ONLY_ENDPOINT: AnalysisSet(endpoint.table.title or "Primary endpoint", endpoint)}

    def _test_in_words(self) -> Iterator[str]:
        yield from super()._test_in_words()
        if self.table.spending in _SPENT_BY:
            yield _SPENT_BY[self.table.spending]

    # Whether its protocol can stand.

    def _out_of_scope(self) -> Iterator[Refusal]:
        yield from super()._out_of_scope()
        yield from refusals.of_adaptations(self.protocol, self.table)

    def _conflicts(self) -> Iterator[Refusal]:
        yield from trigger_refusals.of_entries(self.protocol, self.analysis_sets)
        yield from refusals.of_bounds(self.protocol, self.table, flexible=self._looks_may_be_added)
        yield from super()._conflicts()

    # When its looks fall.

    def is_final(
        self, ahead: Sequence[Look], met: Sequence[Look], count: int, cutoff: date
    ) -> bool:
        """Return whether it is the last planned, or has used up the time for spending alpha."""
        if super().is_final(ahead, met, count, cutoff):
            return True
        if self.table.spending == "calendar":
            return calendar_fraction(self.protocol.plan, cutoff) >= 1
        return self.table.spending == "information" and count >= self.final_target

    @property
    def final_target(self) -> int:
        return self.table.looks[-1]

    def planned_timings(self) -> list[LookTiming]:
        return [*self._expected_timings] or self.timings_ahead(self.looks_after([]), 0)

    def planned_counts(self) -> dict[int, int]:
        return {timing.number: timing.count for timing in self.planned_timings()}

    def expecting(self, analyses: Sequence[ExpectedAnalysis]) -> Self:
        """Return it at the counts of the plan's accrual, unless the protocol lists its own."""
        held = [each for each in analyses if each.expected not in ("merged", "skipped")]
        if self.table.planned_at_looks or not all(each.expected_events for each in held):
            return self
        timings: list[LookTiming] = []
        for analysis in held:
            count = analysis.expected_events[ONLY_ENDPOINT]
            if count > (timings[-1].count if timings else 0):
                timings.append(self._timing(analysis, count, analysis.expected_on))
            if timings and self._spends_all(timings[-1]):
                break
        else:
            if not timings or timings[-1].number != held[-1].number:
                return self  # the last would bring nothing new, so no test would spend the rest
        design = type(self)(self.protocol)
        design._expected_timings = timings
        return design

    def timing_of(self, look: Look) -> LookTiming:
        if isinstance(look, ReachedLook):
            return self._timing(look, look.events, look.cutoff)
        return self._timing(look, self._planned_count(look) or self.final_target)

    def timings_ahead(self, looks: Sequence[Look], count_now: int) -> list[LookTiming]:
        if not looks:
            return []
        stated = [*map(self._planned_count, looks[:-1]), self.final_target]
        counts = expected_counts(stated, count_now, self.final_target)
        timings: list[LookTiming] = []
        for look, count in zip(looks, counts, strict=True):
            timings.append(self._timing(look, count))
            if self._spends_all(timings[-1]):
                break  # that one will be final
        return timings

    def _spends_all(self, timing: LookTiming) -> bool:
        time = timing.spending_time
        return (timing.count / self.final_target if time is None else time) >= 1

    @functools.cached_property
    def _planned_triggers(self) -> list[Trigger | None]:
        return [each.trigger for each in self.looks_after([])]

    def _planned_count(self, look: Look) -> int | None:
        """Return the count that the protocol states for a look, if it states one."""
        if self.table.planned_at_looks and look.trigger in self._planned_triggers:
            return self.table.planned_at_looks[self._planned_triggers.index(look.trigger)]
        return look.target if look.trigger else None

    def _timing(self, look: Look, count: int, cutoff: date | None = None) -> LookTiming:
        target = self._planned_count(look) or count
        time = None
        if self.table.spending == "smaller":
            time = min(count, target) / self.final_target
        elif self.table.spending == "calendar":
            day = cutoff or (look.trigger.on if look.trigger else None)
            time = calendar_fraction(self.protocol.plan, day) if day else count / self.final_target
            time = max(time, _FIRST_MOMENT)
        return LookTiming(look.number, target, count, None if time is None else min(time, 1.0))

    # What the data mean. Only the looks that brought new information count.

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        tested = _with_new_information(earlier)
        if look.events <= (tested[-1].events if tested else 0):
            return untested_looks.untested(self.analysis_plan, cut, look)
        return self._analysis(cut, look, earlier).result()

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        if look not in _with_new_information([*earlier, look]):
            again = DoneLook(**dict(look)).model_copy(update={"events": cut.count})
            return untested_looks.untested(self.analysis_plan, cut, again)
        return super().reanalyze(cut, look, earlier)

    def _looks_that_count(self, done: Sequence[ClosedLook]) -> Sequence[ClosedLook]:
        return _with_new_information(done)

    # What may change.

    def check_extra_look(self) -> None:
        super().check_extra_look()
        if self.table.spending == "smaller":
            raise InputError(
                "An extra look has no planned information, by which this design spends."
            )

    def frozen_keys(self) -> dict[str, object]:
        keys = super().frozen_keys()
        if not self.table.flexible or self.table.futility:
            keys["looks"] = self.protocol.looks
        if self.table.spending == "calendar":
            keys |= calendar_keys(self.protocol.plan)
        return keys

    # Before the trial.

    def simulate(self, request: SimulationRequest) -> Simulation:
        simulator = self.joint_simulator(request)
        if simulator is None:
            return super().simulate(request)
        view = simulate_jointly(simulator, request)
        return view.model_copy(update={"arms_unadjusted": self.table.multiplicity == "none"})

    def joint_simulator(self, request: SimulationRequest) -> TriggeredSimulator | None:
        """Return None if the triggers are a list of counts, which the usual simulator takes."""
        counts = [look.target for look in self.looks_after([])]
        waits_for_more = any(
            entry.on or entry.latest or entry.days_after_last_subject is not None
            for entry in self.protocol.looks
        )
        is_a_list = tuple(counts) == self.table.looks and not waits_for_more
        ends_by_date = self.protocol.plan.enrollment_ends_on is not None
        if is_a_list and self.table.spending != "calendar" and not ends_by_date:
            return None
        return TriggeredSimulator(self, self.analysis_plan, request)


def _with_new_information(looks: Sequence[ClosedLook]) -> list[ClosedLook]:
    kept: list[ClosedLook] = []
    for look in looks:
        if look.events > (kept[-1].events if kept else 0):
            kept.append(look)
    return kept
