"""What some trials of a cohort know at their cutoffs."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from trialstats.compare.inversion import LogRankTest
from trialstats.compare.period_weights import fixed_weight_log_rank, period_weights
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.compare.strata import StratumSummaries, means_z, rates_z
from trialstats.compare.summaries import Summaries
from trialstats.procedures.inverse_normal import combine_periods
from trialstats.results import Flags, Floats
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.log_rank import BatchLogRank, count_true, sums_by_group
from trialstats.simulation.subjects import Rows, SimulatedSubjects, Times


@dataclass
class DataCut:
    """Of the subjects `among`, or of all. Arms count from the control's 0."""

    inputs: SimulationInputs
    subjects: SimulatedSubjects
    rows: Rows
    cutoff: Times
    among: Flags | None = None

    def __post_init__(self) -> None:
        known, self.arms = self.subjects.endpoint_day[self.rows], self.subjects.arms[self.rows]
        self.counted: Flags = known <= self.cutoff[:, None]
        if self.among is not None:
            self.counted &= self.among
        self._survival, self._count = (
            self.subjects.scenario.endpoint == "survival",
            len(self.inputs.scenario.arm_parameters),
        )

    def z(self) -> Floats:
        return np.column_stack([self._z(arm) for arm in range(1, self._count)])

    def no_margin_z(self) -> Floats:
        return replace(self, inputs=replace(self.inputs, margin=0.0)).z()

    def estimates(self, arm: int, rows: Flags) -> Floats:
        if self._survival:
            return -self.inputs.benefit_sign * self._ranks[arm - 1].cox_estimate(rows)[0]
        return self._cells(arm).estimates[rows]

    def sizes(self) -> Floats:
        counts = self.by_arm(self.counted)
        return counts[:, :1] * counts[:, 1:] / np.maximum(counts[:, :1] + counts[:, 1:], 1)

    def summaries(self) -> Summaries:
        if not self._survival:
            return self._grouped(np.zeros_like(self.arms), 1).shaped(-1, self._count)
        exposure = [(self.time * (self.arms == arm)).sum(axis=1) for arm in range(self._count)]
        counts = self.by_arm(self.entered), self.by_arm(self.counted)
        return Summaries.survival(*counts, np.column_stack(exposure))

    def by_arm(self, among: Flags) -> Floats:
        return np.column_stack([count_true(among & (self.arms == k)) for k in range(self._count)])

    @functools.cached_property
    def entered(self) -> Flags:
        return self.subjects.entry_day[self.rows] <= self.cutoff[:, None]

    @functools.cached_property
    def time(self) -> Times:
        """On study."""
        time: Times = self.cutoff[:, None] - self.subjects.origin[self.rows]
        # Floats are in the order of their bits, down to 0, and whole numbers compare sooner.
        bits = time.view(np.int32)
        np.minimum(bits, self.subjects.length[self.rows].view(np.int32), out=bits)
        bits &= ~(bits >> 31)
        return time

    @functools.cached_property
    def several_periods(self) -> Flags:
        return np.asarray((self.subjects.periods[self.rows] * self.entered).any(axis=1))

    def _z(self, arm: int) -> Floats:
        inputs = self.inputs
        if self._survival:
            if inputs.extract_days:
                return self._tied_z(arm)
            if inputs.fixed_period_weights:
                return self._fixed_weight_z(arm)
            return self._ranks[arm - 1].z(inputs.margin)
        test = rates_z if inputs.scenario.endpoint == "binary" else means_z
        cells = self._cells(arm)
        if inputs.fixed_period_weights and self.among is not None:
            each = StratumSummaries(*(table[..., None] for table in vars(cells).values()))
            z = test(each, inputs.benefit_sign, inputs.margin, stratified=True)
            return combine_periods(z, self._by_period.subjects.sum(axis=-1))
        within = test(cells, inputs.benefit_sign, inputs.margin, stratified=True)
        if inputs.stratified or self.several_periods.all():
            return within
        plain = test(cells, inputs.benefit_sign, inputs.margin, stratified=False)
        return np.where(self.several_periods, within, plain)

    def _pair(self, arm: int) -> tuple[Times, Flags, Flags]:
        """The arm that should have the lower hazard is the treated one."""
        treated = self.arms == (arm if self.inputs.benefit_sign < 0 else 0)
        if self._count == 2 and self.among is None:
            return self.time, self.counted, treated
        inside = (self.arms == arm) | (self.arms == 0)
        inside &= True if self.among is None else self.among
        return self.time * inside, self.counted & inside, treated

    @functools.cached_property
    def _ranks(self) -> list[BatchLogRank]:
        changes = self.inputs.allocator.rule or self._count > 2
        stratified = self.inputs.fixed_period_weights or (changes and self.several_periods.any())
        periods = self.subjects.periods[self.rows] if stratified else None
        return [BatchLogRank.of(*self._pair(arm), periods) for arm in range(1, self._count)]

    def _fixed_weight_z(self, arm: int) -> Floats:
        ranks, periods = self._ranks[arm - 1], self.subjects.periods[self.rows]
        count = int(periods.max()) + 1
        everyone = ranks
        if self._count > 2:
            everyone = BatchLogRank.of(self.time, self.counted, self.arms == 0, periods)
        of_everyone = everyone.squared_scores(count)
        weights = period_weights(
            controls=sums_by_group(self.entered & (self.arms == 0), periods, count),
            treated=sums_by_group(self.entered & (self.arms == arm), periods, count),
            of_pair=ranks.squared_scores(count),
            of_everyone=of_everyone,
        )
        return ranks.weighted_z(self.inputs.margin, weights, of_everyone.sum(axis=1))

    def _tied_z(self, arm: int) -> Floats:
        """Trial by trial, with the tests that the service uses."""
        time, event, treated = self._pair(arm)
        periods, margin = self.subjects.periods[self.rows], float(np.exp(self.inputs.margin))

        def sample(trial: int, times: Times, events: Flags) -> SurvivalSample:
            inside = times[trial] > 0
            return SurvivalSample(
                times[trial, inside].astype(float),
                events[trial, inside],
                treated[trial, inside],
                periods[trial, inside].astype(np.int64),
            )

        found = np.full(len(time), np.nan)
        for trial in np.flatnonzero(event.any(axis=1)).tolist():
            pair = sample(trial, time, event)
            if self.inputs.fixed_period_weights:
                test = fixed_weight_log_rank(pair, sample(trial, self.time, self.counted), margin)
            else:
                test = LogRankTest(pair.risk_sets, margin)
            found[trial] = test.z
        return found

    def _cells(self, arm: int) -> StratumSummaries:
        found = self._by_period
        tables = (found.subjects, found.mean, found.squares)
        return StratumSummaries(*(np.stack([table[..., 0], table[..., arm]]) for table in tables))

    @functools.cached_property
    def _by_period(self) -> Summaries:
        periods = self.subjects.periods[self.rows]
        count = int(periods.max()) + 1
        return self._grouped(periods, count).shaped(-1, count, self._count)

    def _grouped(self, periods: np.ndarray, count: int) -> Summaries:
        trial = np.arange(len(self.cutoff))[:, None]
        groups = ((trial * count + periods) * self._count + self.arms)[self.counted]
        outcomes = self.subjects.outcome[self.rows][self.counted].astype(float)
        cells = len(trial) * count * self._count
        return Summaries.of_outcomes(self.subjects.scenario.endpoint, outcomes, groups, cells)
