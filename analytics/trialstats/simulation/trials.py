"""A batch of simulated trials, taken through their looks and allocation updates."""

import numpy as np

from trialstats.procedures.allocator import opens_period
from trialstats.procedures.effect_bounds import with_unbounded
from trialstats.procedures.fixed_follow_up import FixedFollowUpTest
from trialstats.procedures.looks import Crossed, LookStatistics, LookTiming
from trialstats.procedures.own_information import crossed_by_information
from trialstats.results import Flags, Floats, Integers
from trialstats.simulation.data_cut import SimulatedDataCut
from trialstats.simulation.inputs import BlindedResizingRule, SimulationInputs
from trialstats.simulation.observed import Rows
from trialstats.simulation.sample_cut import SampleDataCut
from trialstats.simulation.subjects import SimulatedSubjects, Times


class SimulatedTrials:
    """Many trials of one design, run side by side. After `run`, it holds the course of each.

    In every method, `rows` are the trials concerned, and `look` counts from 0. A trial that cannot
    reach a target takes its final look when its last event or outcome comes.
    """

    def __init__(self, inputs: SimulationInputs, trials: int, rng: np.random.Generator) -> None:
        looks = len(inputs.look_targets)
        arms = len(inputs.scenario.arm_parameters)
        self.inputs = inputs
        self.all_rows = np.arange(trials)
        self._follows_first_stage = isinstance(inputs.procedure, FixedFollowUpTest)

        # By trial: how it stands now.
        self.running = np.ones(trials, dtype=bool)
        self.short_of_target = np.zeros(trials, dtype=bool)
        self.cutoff = np.full(trials, -1, dtype=np.float32)  # of its latest look
        self.last_count = np.zeros(trials, dtype=np.int64)  # the events or outcomes at that look
        self.targets = np.tile(inputs.look_targets, (trials, 1))  # by look, after any resizing
        self.is_open = np.ones((trials, arms), dtype=bool)  # by arm, with the control first
        self.chances = np.tile(inputs.allocator.initial_probabilities, (trials, 1))  # of each arm
        self.estimates = np.full((trials, arms - 1), np.nan)  # each at the arm's last look
        self._period = np.zeros(trials, dtype=np.int64)
        self._updates_done = np.zeros(trials, dtype=np.int64)  # of those due every so many subjects
        self._blinded_factor = np.ones(trials)  # by which blinded resizing moved the targets

        # By look and trial. A look that a trial did not take has a count of 0.
        self.counts = np.zeros((looks, trials), dtype=np.int64)  # as the bounds were solved
        self.days = np.full((looks, trials), np.nan)

        # By look, trial and experimental arm: the decision, and the statistics that led to it.
        shape = (looks, trials, arms - 1)
        self.z = np.full(shape, np.nan)  # the test's own statistic
        self.crossed = np.zeros(shape, dtype=np.int64)
        self._tested = np.zeros(shape, dtype=bool)
        self._cumulative_z = np.full(shape, np.nan)
        self._stage_z = np.full(shape, np.nan)
        self._first_stage_z = np.full(shape, np.nan)
        self._no_margin_z = np.full(shape, np.nan)
        self._effects = np.full(shape, np.nan)
        self._effective_sizes = np.full(shape, np.nan)
        self._information = np.full(shape, np.nan)

        self.subjects = SimulatedSubjects(
            inputs.scenario, trials, inputs.max_subjects, rng, whole_days=bool(inputs.extract_days)
        )
        self.subjects.assign(self.chances)

    def run(self) -> "SimulatedTrials":
        """Take every trial to its end."""
        if self.inputs.blinded_resizing:
            self._resize_blinded(self.inputs.blinded_resizing)
        for look in range(len(self.inputs.look_targets)):
            rows = np.flatnonzero(self.running)
            if rows.size:
                self.subjects.draw_events_up_to(count=self.inputs.look_targets[look])
                self._update_allocation_until(look, rows)
                self._take_look(look, rows)
        return self

    def data_cut(
        self, rows: Integers, cutoff: Times, stage: Flags | None = None
    ) -> SimulatedDataCut:
        # A slice spares a copy of every array.
        selection: Rows = slice(None) if len(rows) == len(self.all_rows) else rows
        cut = SampleDataCut if self.inputs.test else SimulatedDataCut
        return cut(self.inputs, self.subjects, selection, cutoff, stage)

    # The calendar

    def _day_reached(self, rows: Integers, counts: Integers | int) -> Times:
        """The day on which each trial has that many events or outcomes; infinite if never."""
        sorted_days = self.subjects.sorted_endpoint_days
        max_subjects = sorted_days.shape[1]
        days = sorted_days[rows, np.minimum(counts, max_subjects) - 1]
        return np.where(counts > np.int64(max_subjects), np.float32(np.inf), days)

    def _day_known(self, days: Times) -> Times:
        """The day of the first extract that shows what happened on `days`."""
        interval = self.inputs.extract_days
        if not interval:
            return days
        return np.maximum(np.ceil(days / interval), 1) * interval

    # Looks

    def _take_look(self, look: int, rows: Integers) -> None:
        """Analyze the trials at a look, and carry out what the design then calls for."""
        cutoff, counts = self._find_cutoffs(look, rows)
        takes_look = counts > self.last_count[rows]
        if look + 1 < len(self.inputs.look_targets):
            # Two looks with one cutoff are the later one.
            takes_look &= counts < self.targets[rows, look + 1]
        if not takes_look.any():
            return
        rows = rows[takes_look]
        cutoff = cutoff[takes_look]
        counts = counts[takes_look]

        cut = self.data_cut(rows, cutoff)
        self._record_statistics(look, rows, cut)
        self._record_timing(look, rows, cutoff, counts)
        was_open = self.is_open[rows]
        old_final_target = self.targets[rows, -1]
        self._decide(look, rows)
        self._record_estimates(rows, cut, was_open)
        self._enroll_for_new_target(rows, cutoff, old_final_target)
        self._update_allocation_after_look(rows, cutoff, was_open)

    def _find_cutoffs(self, look: int, rows: Integers) -> tuple[Times, Integers]:
        """Each trial's cutoff for a look, and its count then.

        A trial that cannot reach the target is marked as short of it, and ends with this look.
        """
        counts = self.targets[rows, look]
        cutoff = self._day_reached(rows, counts)
        short = np.isinf(cutoff)
        if short.any():
            counts[short] = np.isfinite(self.subjects.sorted_endpoint_days[rows[short]]).sum(axis=1)
            cutoff = self._day_reached(rows, np.maximum(counts, 1))
            self.short_of_target[rows[short]] = True
            self.running[rows[short]] = False
        if self._follows_first_stage and look > 0:
            first_stage_ends = self.cutoff[rows] + self.inputs.scenario.max_follow_up
            if self.inputs.extract_days:
                first_stage_ends -= 1  # the day of entry is day 1
            cutoff = np.maximum(cutoff, first_stage_ends)
        if self.inputs.extract_days or self._follows_first_stage:
            # Ties on the last day, or the wait for the first stage, carry a count past its target.
            by_cutoff = (self.subjects.sorted_endpoint_days[rows] <= cutoff[:, None]).sum(axis=1)
            counts = np.where(short, counts, by_cutoff)
        return cutoff, counts

    def _record_statistics(self, look: int, rows: Integers, cut: SimulatedDataCut) -> None:
        """Store what the test needs of a look. `self.cutoff` must still be the look before's."""
        self._cumulative_z[look, rows] = cut.z()
        self._tested[look, rows] = self.is_open[rows, 1:]
        self._information[look, rows] = cut.information()
        if self.inputs.harm_without_margin:
            self._no_margin_z[look, rows] = cut.no_margin_z()
        if self.inputs.procedure.effect_bounds:
            self._effects[look, rows] = with_unbounded(
                cut.effects(), self._cumulative_z[look, rows]
            )
        if not self.inputs.procedure.uses_stage_z:
            return
        subjects = self.subjects
        joins_stage_on = subjects.entry_day if self._follows_first_stage else subjects.endpoint_day
        in_stage = joins_stage_on[rows] > self.cutoff[rows, None]
        self._stage_z[look, rows] = self.data_cut(rows, cut.cutoff, in_stage).z()
        if self._follows_first_stage and look > 0:
            self._first_stage_z[look, rows] = self.data_cut(rows, cut.cutoff, ~in_stage).z()
        self._effective_sizes[look, rows] = cut.effective_sizes()

    def _record_timing(self, look: int, rows: Integers, cutoff: Times, counts: Integers) -> None:
        """Store a look's day and count.

        After blinded resizing, the bounds are solved at counts on the scale of the original plan.
        """
        self.cutoff[rows] = cutoff
        self.days[look, rows] = cutoff
        self.last_count[rows] = counts
        factor = self._blinded_factor[rows]
        planned = self.inputs.look_targets[look]
        rescaled = np.where(self.short_of_target[rows], counts / factor, planned)
        past_earlier_looks = self.counts[:, rows].max(axis=0) + 1
        rescaled = np.maximum(rescaled, past_earlier_looks)
        self.counts[look, rows] = np.where(factor == 1, counts, rescaled)

    def _decide(self, look: int, rows: Integers) -> None:
        """Test the trials at a look. Those with the same counts share bounds, and go together."""
        planned = [
            self.inputs.timing(k, target) for k, target in enumerate(self.inputs.look_targets)
        ]
        schedules = np.vstack([self.counts[: look + 1, rows], self.short_of_target[rows]])
        for schedule, group in _group_by_column(schedules, rows):
            *counts, is_short = schedule
            taken = [self._statistics(k, count, group) for k, count in enumerate(counts) if count]
            ahead = [] if is_short else planned[look + 1 :]
            self._decide_group(look, group, taken, ahead)

    def _decide_group(
        self, look: int, rows: Integers, taken: list[LookStatistics], ahead: list[LookTiming]
    ) -> None:
        """Test trials that share their bounds, and act as the committee would."""
        decision = self.inputs.procedure.decide(taken, ahead)
        crossed = decision.crossed
        if self.inputs.test and self.inputs.test.by_information:
            looks = [each.timing.number - 1 for each in taken]
            tested = np.where(self._tested[looks], self._information[looks], np.nan)
            information = tested[:, rows].swapaxes(0, 1)
            crossed = crossed_by_information(self.inputs.procedure, taken, ahead, information)
        self.z[look, rows] = decision.z
        self.crossed[look, rows] = crossed
        if self.inputs.follows_bounds:
            self.is_open[rows, 1:] &= (crossed != Crossed.HARM) & (crossed != Crossed.FUTILITY)
            self.running[rows] &= ~(crossed == Crossed.EFFICACY).any(axis=1)
        advice = self.inputs.procedure.advice(taken, ahead)
        if advice is not None:
            is_selected = np.arange(decision.z.shape[1]) == advice.arm[:, None]
            self.is_open[rows, 1:] &= is_selected
            if advice.target is not None:
                self.targets[rows, -1] = advice.target
        self.running[rows] &= self.is_open[rows, 1:].any(axis=1) & bool(ahead)

    def _statistics(self, look: int, count: int, rows: Integers) -> LookStatistics:
        """The stored statistics of a look, as the test takes them."""
        return LookStatistics(
            timing=self.inputs.timing(look, count),
            z=self._cumulative_z[look, rows],
            stage_z=self._stage_z[look, rows],
            effective_sizes=self._effective_sizes[look, rows],
            tested=self._tested[look, rows],
            first_stage_z=self._first_stage_z[look, rows],
            no_margin_z=self._no_margin_z[look, rows] if self.inputs.harm_without_margin else None,
            effects=self._effects[look, rows],
        )

    def _record_estimates(self, rows: Integers, cut: SimulatedDataCut, was_open: Flags) -> None:
        """Store the estimate of every arm for which the look just taken is the last."""
        more_data_will_come = ~np.isinf(self._day_reached(rows, self.last_count[rows] + 1))
        trial_goes_on = self.running[rows] & more_data_will_come
        for arm in range(1, was_open.shape[1]):
            ends = was_open[:, arm] & ~(self.is_open[rows, arm] & trial_goes_on)
            self.estimates[rows[ends], arm - 1] = cut.estimates(arm, ends)

    # Changes of size

    def _enroll_for_new_target(self, rows: Integers, cutoff: Times, old_target: Integers) -> None:
        """Enroll more subjects in the trials whose final target a look has just changed."""
        resized = self.running[rows] & (old_target != self.targets[rows, -1])
        if resized.any():
            subjects = self.inputs.subjects_for_target(self.targets[rows[resized], -1])
            self.subjects.resize(rows[resized], subjects, self._day_known(cutoff[resized]))

    def _resize_blinded(self, rule: BlindedResizingRule) -> None:
        """Re-estimate each trial's size from its pooled data, before the first look.

        For survival only the number of subjects changes. For other endpoints every look moves in
        proportion too, so the bounds stay as they are.
        """
        scenario = self.inputs.scenario
        rows = np.flatnonzero(np.isfinite(self._day_reached(self.all_rows, rule.after)))
        cut = self.data_cut(rows, self._day_reached(rows, rule.after))
        if scenario.endpoint == "survival":
            pooled = rule.after / cut.time_on_study.sum(axis=1)
        elif scenario.endpoint == "binary":
            pooled = np.mean(self.subjects.outcome[rows], axis=1, where=cut.counted)
        else:
            pooled = np.std(self.subjects.outcome[rows], axis=1, where=cut.counted, ddof=1)
        factors = np.interp(pooled, rule.pooled, rule.factors)
        if scenario.endpoint != "survival":
            keeps_first_look_ahead = (rule.after + 1) / self.inputs.look_targets[0]
            factors = np.maximum(factors, keeps_first_look_ahead)
            self._blinded_factor[rows] = factors
            self.targets[rows] = np.ceil(self.targets[rows] * factors[:, None])
        subjects = np.ceil(scenario.subjects * factors).astype(np.int64)
        self.subjects.resize(rows, subjects, cut.cutoff)

    # Allocation

    def _update_allocation_until(self, look: int, rows: Integers) -> None:
        """Make the updates that are due every so many subjects, up to the day of a look."""
        every = self.inputs.allocator.update_every
        if not every:
            return
        entry_day = self.subjects.entry_day
        while True:
            subjects_at_update = (self._updates_done[rows] + 1) * every
            has_room = subjects_at_update <= entry_day.shape[1]
            rows = rows[has_room]
            if not rows.size:
                return
            update_day = self._day_known(entry_day[rows, subjects_at_update[has_room] - 1])
            look_day = self._day_known(self._day_reached(rows, self.targets[rows, look]))
            before_look = update_day < look_day
            rows = rows[before_look]
            update_day = update_day[before_look]
            self._update_allocation(rows, cutoff=update_day, day=update_day)
            randomized = (entry_day[rows] <= update_day[:, None]).sum(axis=1)
            self._updates_done[rows] = randomized // every

    def _update_allocation_after_look(self, rows: Integers, cutoff: Times, was_open: Flags) -> None:
        """Update the trials that go on, if the rule updates at looks or an arm has just closed."""
        allocator = self.inputs.allocator
        updates_at_looks = allocator.rule is not None and allocator.update_every is None
        closed_an_arm = (was_open != self.is_open[rows]).any(axis=1)
        updates = self.running[rows] & (updates_at_looks | closed_an_arm)
        day = self._day_known(cutoff)
        data_until = day if allocator.update_every else cutoff
        self._update_allocation(rows[updates], cutoff=data_until[updates], day=day[updates])

    def _update_allocation(self, rows: Integers, cutoff: Times, day: Times) -> None:
        """Allocate those who enter after `day` by the data up to `cutoff`."""
        if not rows.size:
            return
        cut = self.data_cut(rows, cutoff)
        probabilities = self.inputs.allocator.probabilities(
            cut.summaries(),
            randomized=cut.count_by_arm(cut.entered),
            is_open=self.is_open[rows],
            z=self._z_for_allocation(cut),
            rough=not self.inputs.extract_days,
        )
        self._period[rows] += opens_period(self.chances[rows], probabilities)
        self.chances[rows] = probabilities
        self.subjects.reassign(rows, probabilities, day, self._period[rows])

    def _z_for_allocation(self, cut: SimulatedDataCut) -> Floats:
        """By trial and arm, z stratified by period; NaN where the rule is to use its own."""
        z = np.full((len(cut.cutoff), self.is_open.shape[1]), np.nan)
        if self.inputs.allocator.uses_z and cut.several_periods.any():
            z[:, 1:] = np.where(cut.several_periods[:, None], np.nan_to_num(cut.z()), np.nan)
        return z


def _group_by_column(columns: Integers, rows: Integers) -> list[tuple[list[int], Integers]]:
    """Each distinct column, with the `rows` that have it. There is a column for each of those."""
    if (columns == columns[:, :1]).all():
        return [(columns[:, 0].tolist(), rows)]
    distinct, which = np.unique(columns, axis=1, return_inverse=True)
    return [(column, rows[which.ravel() == k]) for k, column in enumerate(distinct.T.tolist())]
