"""A batch of trials, taken through their looks and updates."""

from dataclasses import replace

import numpy as np

from trialstats.procedures.allocator import opens_period
from trialstats.procedures.fixed_follow_up import FixedFollowUpTest
from trialstats.procedures.looks import Crossed, LookStatistics, LookTiming
from trialstats.results import Flags, Integers
from trialstats.simulation.data_cut import DataCut
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.subjects import Rows, SimulatedSubjects, Times


class SimulatedTrials:
    """Once run, it has each trial's course. A look that a trial did not take has a count of 0.

    A trial that cannot reach a target takes its final look when its last event or outcome comes.
    """

    def __init__(self, inputs: SimulationInputs, trials: int, rng: np.random.Generator) -> None:
        self.inputs, looks, arms = (
            inputs,
            len(inputs.look_targets),
            len(inputs.scenario.arm_parameters),
        )
        whole_days = bool(inputs.extract_days)
        self.subjects = SimulatedSubjects(
            inputs.scenario, trials, inputs.max_subjects, rng, whole_days=whole_days
        )
        self.chances = np.tile(inputs.allocator.initial_probabilities, (trials, 1))
        self.subjects.assign(slice(None), self.chances)
        self.targets = np.tile(inputs.look_targets, (trials, 1))
        self.is_open, self.running = np.ones((trials, arms), bool), np.ones(trials, bool)
        self.period, self.served, self.last_count = np.zeros((3, trials), dtype=np.int64)
        self.cutoff, self.short_of_target = (
            np.full(trials, -1, dtype=np.float32),
            np.zeros(trials, bool),
        )
        self.counts = np.zeros((looks, trials), dtype=np.int64)  # as the bounds were solved
        self.days = np.full((looks, trials), np.nan)
        self.crossed = np.zeros((looks, trials, arms - 1), dtype=np.int64)
        self.z, *self._statistics = np.full((6, looks, trials, arms - 1), np.nan)
        self.estimates = np.full((trials, arms - 1), np.nan)  # at an arm's last look
        self._tested, self._scale = np.zeros(self.z.shape, bool), np.ones(trials)
        self._follows = isinstance(inputs.procedure, FixedFollowUpTest)

    def run(self) -> "SimulatedTrials":
        if self.inputs.blinded_resizing:
            self._resize_blind()
        for look in range(len(self.inputs.look_targets)):
            if (rows := np.flatnonzero(self.running)).size:
                self._update_until(look, rows)
                self._take(look, rows)
        return self

    def evidence(self, rows: Integers, cutoff: Times, among: Flags | None = None) -> DataCut:
        whole: Rows = slice(None) if len(rows) == len(self.running) else rows
        return DataCut(self.inputs, self.subjects, whole, cutoff, among)

    def _reached(self, rows: Integers, counts: Integers | int) -> Times:
        ordered = self.subjects.ordered
        days = ordered[rows, np.minimum(counts, ordered.shape[1]) - 1]
        return np.where(counts > np.int64(ordered.shape[1]), np.float32(np.inf), days)

    def _arrives(self, days: Times) -> Times:
        step = self.inputs.extract_days
        return np.maximum(np.ceil(days / step), 1) * step if step else days

    def _update_until(self, look: int, rows: Integers) -> None:
        every, entry = self.inputs.allocator.update_every, self.subjects.entry_day
        while every and (rows := rows[(self.served[rows] + 1) * every <= entry.shape[1]]).size:
            due = self._arrives(entry[rows, (self.served[rows] + 1) * every - 1])
            first = due < self._arrives(self._reached(rows, self.targets[rows, look]))
            rows, due = rows[first], due[first]
            self._update(rows, due, due)
            self.served[rows] = (entry[rows] <= due[:, None]).sum(axis=1) // every

    def _update(self, rows: Integers, cutoff: Times, day: Times) -> None:
        """Allocate those who enter after `day` by the data up to `cutoff`."""
        if not rows.size:
            return
        seen, allocator = self.evidence(rows, cutoff), self.inputs.allocator
        z = np.full(self.chances[rows].shape, np.nan)
        if allocator.uses_z and seen.several_periods.any():
            z[:, 1:] = np.where(seen.several_periods[:, None], np.nan_to_num(seen.z()), np.nan)
        data = seen.summaries(), seen.by_arm(seen.entered), self.is_open[rows], z
        chances = allocator.probabilities(*data, rough=not self.inputs.extract_days)
        self.period[rows] += opens_period(self.chances[rows], chances)
        self.chances[rows] = chances
        self.subjects.assign(rows, chances, day, self.period[rows])

    def _take(self, look: int, rows: Integers) -> None:
        counts, last = self.targets[rows, look], look + 1 == len(self.inputs.look_targets)
        cutoff = self._reached(rows, counts)
        if (short := np.isinf(cutoff)).any():
            counts[short] = np.isfinite(self.subjects.ordered[rows[short]]).sum(axis=1)
            cutoff = self._reached(rows, np.maximum(counts, 1))
            self.short_of_target[rows[short]], self.running[rows[short]] = True, False
        if self._follows and look:
            complete = (
                self.cutoff[rows]
                + self.inputs.scenario.max_follow_up
                - bool(self.inputs.extract_days)
            )
            cutoff = np.maximum(cutoff, complete)
        if self.inputs.extract_days or self._follows:
            counts = np.where(
                short, counts, (self.subjects.ordered[rows] <= cutoff[:, None]).sum(1)
            )
        # Two looks with one cutoff are the later one.
        takes = (counts > self.last_count[rows]) & (last or counts < self.targets[rows, look + 1])
        if not takes.any():
            return
        rows, cutoff, counts = rows[takes], cutoff[takes], counts[takes]
        seen = self._gather(look, rows, cutoff, counts)
        was_open, resized = self.is_open[rows], self.targets[rows, -1]
        self._judge(look, rows)
        for arm in range(1, was_open.shape[1]):
            ends = was_open[:, arm] & ~(self.is_open[rows, arm] & self.running[rows])
            ends |= was_open[:, arm] & np.isinf(self._reached(rows, counts + 1))
            self.estimates[rows[ends], arm - 1] = seen.estimates(arm, ends)
        day, allocator, goes_on = self._arrives(cutoff), self.inputs.allocator, self.running[rows]
        if (grows := goes_on & (resized != self.targets[rows, -1])).any():
            subjects = self.inputs.subjects_for_target(self.targets[rows[grows], -1])
            self.subjects.enroll(rows[grows], subjects, day[grows])
        scheduled = allocator.rule is not None and allocator.update_every is None
        updates = goes_on & (scheduled | (was_open != self.is_open[rows]).any(axis=1))
        data_to = day if allocator.update_every else cutoff
        self._update(rows[updates], data_to[updates], day[updates])

    def _gather(self, look: int, rows: Integers, cutoff: Times, counts: Integers) -> DataCut:
        seen = self.evidence(rows, cutoff)
        z, stage_z, sizes, first_z, no_margin_z = self._statistics
        z[look, rows], self._tested[look, rows] = seen.z(), self.is_open[rows, 1:]
        if self.inputs.harm_without_margin:
            no_margin_z[look, rows] = seen.no_margin_z()
        if self.inputs.procedure.uses_stage_z:
            placed_by = self.subjects.entry_day if self._follows else self.subjects.endpoint_day
            later = placed_by[rows] > self.cutoff[rows, None]
            stage_z[look, rows] = self.evidence(rows, cutoff, later).z()
            if self._follows and look:
                first_z[look, rows] = self.evidence(rows, cutoff, ~later).z()
            sizes[look, rows] = seen.sizes()
        self.cutoff[rows], self.days[look, rows], self.last_count[rows] = cutoff, cutoff, counts
        scaled = np.where(
            self.short_of_target[rows], counts / self._scale[rows], self.inputs.look_targets[look]
        )
        least = self.counts[:, rows].max(axis=0) + 1
        self.counts[look, rows] = np.where(
            self._scale[rows] == 1, counts, np.maximum(scaled, least)
        )
        return seen

    def _judge(self, look: int, rows: Integers) -> None:
        """Trials with the same counts have the same bounds, and are judged together."""
        looks, procedure = self.inputs.look_targets, self.inputs.procedure
        courses = np.vstack([self.counts[: look + 1, rows], self.short_of_target[rows]])
        for course, group in _alike(courses, rows):
            *counts, short = course
            taken = [self._seen(k, count, group) for k, count in enumerate(counts) if count]
            later = [] if short else list(enumerate(looks, start=1))[look + 1 :]
            ahead = [LookTiming(number, target, target) for number, target in later]
            ruling = procedure.decide(taken, ahead)
            self.z[look, group], self.crossed[look, group] = ruling.z, ruling.crossed
            if self.inputs.follows_bounds:
                self.is_open[group, 1:] &= self.crossed[look, group] <= Crossed.EFFICACY
                self.running[group] &= ~(self.crossed[look, group] == Crossed.EFFICACY).any(axis=1)
            if advice := procedure.advice(taken, ahead):
                self.is_open[group, 1:] &= np.arange(ruling.z.shape[1]) == advice.arm[:, None]
                if advice.target is not None:
                    self.targets[group, -1] = advice.target
            self.running[group] &= self.is_open[group, 1:].any(axis=1) & bool(ahead)

    def _seen(self, look: int, count: int, rows: Integers) -> LookStatistics:
        z, stage_z, sizes, first_z, no_margin_z = (each[look, rows] for each in self._statistics)
        place = LookTiming(look + 1, self.inputs.look_targets[look], count)
        seen = LookStatistics(
            place, z, stage_z, sizes, self._tested[look, rows], first_stage_z=first_z
        )
        return replace(seen, no_margin_z=no_margin_z) if self.inputs.harm_without_margin else seen

    def _resize_blind(self) -> None:
        """For outcomes every look moves in proportion, so the bounds stay as they are."""
        rule, scenario = self.inputs.blinded_resizing, self.inputs.scenario
        assert rule
        rows = np.flatnonzero(np.isfinite(self._reached(np.arange(len(self.running)), rule.after)))
        seen = self.evidence(rows, self._reached(rows, rule.after))
        if scenario.endpoint == "survival":
            pooled = rule.after / seen.time.sum(axis=1)
        else:
            summary = np.mean if scenario.endpoint == "binary" else _sd
            pooled = summary(self.subjects.outcome[rows], axis=1, where=seen.counted)
        factors = np.interp(pooled, rule.pooled, rule.factors)
        if scenario.endpoint != "survival":
            self._scale[rows] = factors = np.maximum(factors, (rule.after + 1) / self.targets[0, 0])
            self.targets[rows] = np.ceil(self.targets[rows] * factors[:, None])
        self.subjects.enroll(
            rows, np.ceil(scenario.subjects * factors).astype(np.int64), seen.cutoff
        )


def _sd(values: Times, axis: int, where: Flags) -> Times:
    return np.asarray(np.std(values, axis=axis, where=where, ddof=1))


def _alike(courses: Integers, rows: Integers) -> list[tuple[list[int], Integers]]:
    if (courses == courses[:, :1]).all():
        return [(courses[:, 0].tolist(), rows)]
    distinct, which = np.unique(courses, axis=1, return_inverse=True)
    return [(course, rows[which.ravel() == k]) for k, course in enumerate(distinct.T.tolist())]
