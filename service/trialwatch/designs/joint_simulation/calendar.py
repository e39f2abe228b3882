"""When a simulated trial's analyses fall, as the design itself finds them from its milestones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.joint.subjects import JointSubjects
from trialwatch.designs import triggers
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.joint_simulation.assumptions import lacking_keys
from trialwatch.designs.joint_simulation.truth import Truth
from trialwatch.designs.triggers import Milestones
from trialwatch.errors import InputError
from trialwatch.protocol.looks import MOST_LOOKS
from trialwatch.views.looks import Look, ReachedLook

CENTURY = 36_500  # days. What would come later than this never comes
_ANY_START = date(2000, 1, 1)
_LONGEST_SERIES = 4 * MOST_LOOKS


@dataclass(frozen=True)
class SimulatedAnalysis:
    """One analysis of one trial, with those that are then still planned."""

    look: ReachedLook
    ahead: Sequence[Look]
    day: int  # from the first randomization


class TrialCalendar:
    """Finds each trial's analyses, as if an extract came every day and nothing stopped the trial.

    A trial that never meets a trigger has a final analysis declared at its last event or outcome.
    """

    def __init__(self, design: ByTriggers, truth: Truth) -> None:
        self._design = design
        self._truth = truth
        self.start = (design.protocol.plan.starts_on or _ANY_START).toordinal()
        self._horizon = min(self.start + CENTURY, date.max.toordinal() - 3660)
        self.planned = design.looks_after([])
        self._ahead_after: dict[tuple[int, int, date | None], list[Look]] = {}
        waited_for = {name for entry in design.protocol.looks for name in entry.events}
        self._counted: dict[str, AnalysisSet] = {}
        for name, counted in design.analysis_sets.items():
            if truth.position_of(counted.endpoint.name) is not None:
                self._counted[name] = counted
            elif name in waited_for:
                key = lacking_keys(counted.endpoint)[0]
                raise InputError(f"A simulation needs plan.{key}, for the events of {name}.")

    def of_batch(self, subjects: JointSubjects) -> list[tuple[list[SimulatedAnalysis], bool]]:
        """Return what `analyses` does of each trial, with recurrent events drawn as far as that."""
        while True:
            calendars = []
            for milestones in self.milestones(subjects):
                analyses, is_short = self.analyses(milestones)
                if (CENTURY if is_short else analyses[-1].day) > subjects.drawn_until:
                    break
                calendars.append((analyses, is_short))
            else:
                return calendars
            subjects.draw_further()

    def milestones(self, subjects: JointSubjects) -> Iterator[Milestones]:
        """Yield all that each trial of a batch will ever show."""
        by_name = {name: self._days(subjects, each) for name, each in self._counted.items()}
        first = self._days(subjects, AnalysisSet("", self._design.trigger_endpoint))
        declared_end = self._design.protocol.plan.enrollment_ends_on
        for trial, last_entry in enumerate(subjects.entry_day[:, -1].tolist()):
            end = declared_end.toordinal() if declared_end else self.start + int(last_entry)
            yield Milestones(
                as_of=self._horizon,
                information_days=self._within_horizon(first[trial]),
                days_by_name={name: self._within_horizon(by_name[name][trial]) for name in by_name},
                enrollment_end=end,
            )

    def analyses(self, milestones: Milestones) -> tuple[list[SimulatedAnalysis], bool]:
        """Return a trial's analyses, and whether it fell short of a trigger."""
        design = self._design
        all_days = (milestones.information_days, *milestones.days_by_name.values())
        data_end = max((days[-1] for days in all_days if days), default=self.start)
        analyses: list[SimulatedAnalysis] = []
        ahead: Sequence[Look] = self.planned
        while ahead:
            last = analyses[-1].look if analyses else None
            earliest = design.earliest_cutoff(last) if last else 0
            day = design.next_cutoff(ahead, milestones)
            in_vain = earliest > data_end or len(analyses) >= _LONGEST_SERIES
            if day is None or (in_vain and _is_endless(ahead, milestones)):
                if milestones.adds_to(last, data_end):
                    analyses.append(self._analysis(ahead, milestones, data_end, declared=True))
                return analyses, True
            analyses.append(self._analysis(ahead, milestones, max(day, earliest), declared=False))
            ahead = analyses[-1].ahead
        return analyses, False

    def _analysis(
        self, ahead: Sequence[Look], milestones: Milestones, day: int, *, declared: bool
    ) -> SimulatedAnalysis:
        look = self._design.look_at(ahead, milestones, day, declared_final=declared)
        if look.final or look.trigger is None:
            return SimulatedAnalysis(look, (), day - self.start)
        # What lies ahead depends only on the last look, and takes long to list.
        key = (look.number, look.trigger.entry, look.trigger.on)
        if key not in self._ahead_after:
            self._ahead_after[key] = self._design.looks_after([look])
        return SimulatedAnalysis(look, self._ahead_after[key], day - self.start)

    def _days(self, subjects: JointSubjects, counted: AnalysisSet) -> Floats:
        """Return the day numbers of each trial's events or outcomes, in order."""
        position = self._truth.position_of(counted.endpoint.name)
        if position is None:
            return np.empty((len(subjects.cells), 0))
        members = self._truth.cells.members(counted.population)[subjects.cells]
        return np.sort(subjects.endpoints[position].days_among(members)) + self.start

    def _within_horizon(self, days: Floats) -> list[int]:
        within: list[int] = days[: days.searchsorted(self._horizon)].astype(int).tolist()
        return within


def _is_endless(ahead: Sequence[Look], milestones: Milestones) -> bool:
    """Return whether a series is under way, and the analysis after it will never be met."""
    all_ahead = [look.trigger for look in ahead if look.trigger]
    after_series = [trigger for trigger in all_ahead if not trigger.in_series]
    if not (all_ahead[0].in_series and after_series):
        return False
    return triggers.next_cutoff(after_series, milestones) is None
