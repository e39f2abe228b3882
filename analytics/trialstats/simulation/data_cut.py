"""The data of simulated trials at their cutoffs, and the statistics computed from them."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from trialstats.compare.inversion import LogRankTest
from trialstats.compare.period_weights import fixed_weight_log_rank, period_weights
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.compare.strata import StratumSummaries, means_z, rates_z
from trialstats.compare.summaries import Kind, Summaries
from trialstats.procedures.inverse_normal import combine_periods
from trialstats.results import Flags, Floats
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.log_rank import BatchLogRank, count_true, sums_by_group
from trialstats.simulation.observed import Rows
from trialstats.simulation.subjects import SimulatedSubjects, Times


@dataclass
class SimulatedDataCut:
    """What the trials `rows` of a batch have observed, each by its own cutoff.

    With `stage`, only the subjects that it marks are analyzed. The control is arm 0.
    """

    inputs: SimulationInputs
    subjects: SimulatedSubjects
    rows: Rows
    cutoff: Times
    stage: Flags | None = None

    def __post_init__(self) -> None:
        self.arms = self.subjects.arms[self.rows]
        # The subjects whose event or outcome has come.
        self.counted: Flags = self.subjects.endpoint_day[self.rows] <= self.cutoff[:, None]
        if self.stage is not None:
            self.counted &= self.stage
        self._endpoint = self.inputs.scenario.endpoint
        self._arm_count = len(self.inputs.scenario.arm_parameters)

    def z(self) -> Floats:
        """By trial, each experimental arm's z against the control, at the margin if any."""
        z_of = self._survival_z if self._endpoint == "survival" else self._outcome_z
        return np.column_stack([z_of(arm) for arm in range(1, self._arm_count)])

    def no_margin_z(self) -> Floats:
        """The same against no difference."""
        return replace(self, inputs=replace(self.inputs, margin=0.0)).z()

    def estimates(self, arm: int, trials: Flags) -> Floats:
        """An arm's estimated log hazard ratio or difference, in some of this cut's trials."""
        if self._endpoint == "survival":
            log_ratio, _ = self._log_ranks[arm - 1].cox_estimate(trials)
            return -self.inputs.benefit_sign * log_ratio
        return self._pair_by_period(arm).estimates[trials]

    def effects(self) -> Floats:
        """By trial, each experimental arm's estimated benefit beyond the null hypothesis."""
        every_trial = np.ones(len(self.cutoff), dtype=bool)
        estimates = [self.estimates(arm, every_trial) for arm in range(1, self._arm_count)]
        return self.inputs.benefit_sign * np.column_stack(estimates) + self.inputs.margin

    def information(self) -> Floats:
        """By trial, each arm's information, if its looks correlate by that and not by the count."""
        return np.full((len(self.cutoff), self._arm_count - 1), np.nan)

    def effective_sizes(self) -> Floats:
        """For each experimental arm, 1 / (1 / n0 + 1 / n) of the subjects counted."""
        counts = self.count_by_arm(self.counted)
        control = counts[:, :1]
        experimental = counts[:, 1:]
        return control * experimental / np.maximum(control + experimental, 1)

    def summaries(self) -> Summaries:
        """The sufficient statistics by trial and arm, as an allocation rule takes them."""
        if self._endpoint not in ("survival", "recurrent"):
            one_period = np.zeros_like(self.arms)
            return self._outcome_summaries(one_period, 1).shaped(-1, self._arm_count)
        exposure = [
            (self.time_on_study * (self.arms == arm)).sum(axis=1) for arm in range(self._arm_count)
        ]
        return Summaries.survival(
            subjects=self.count_by_arm(self.entered),
            events=self.count_by_arm(self.counted),
            exposure=np.column_stack(exposure),
        )

    def count_by_arm(self, marked: Flags) -> Floats:
        """By trial and arm, the number of subjects that are marked."""
        counts = [count_true(marked & (self.arms == arm)) for arm in range(self._arm_count)]
        return np.column_stack(counts)

    @functools.cached_property
    def entered(self) -> Flags:
        return self.subjects.entry_day[self.rows] <= self.cutoff[:, None]

    @functools.cached_property
    def time_on_study(self) -> Times:
        """Each subject's time up to the endpoint, censoring or the cutoff; 0 before entry."""
        time: Times = self.cutoff[:, None] - self.subjects.time_origin[self.rows]
        # This is clip(time, 0, follow_up), done on the bits. Floats are in the order of their
        # bits, down to 0, and whole numbers compare sooner.
        bits = time.view(np.int32)
        np.minimum(bits, self.subjects.follow_up[self.rows].view(np.int32), out=bits)
        bits &= ~(bits >> 31)
        return time

    @functools.cached_property
    def several_periods(self) -> Flags:
        """Whether each trial has enrolled anyone after its first allocation period."""
        return np.asarray((self._periods * self.entered).any(axis=1))

    @property
    def _periods(self) -> np.ndarray:
        return self.subjects.periods[self.rows]

    # Binary and continuous endpoints

    def _outcome_z(self, arm: int) -> Floats:
        """An arm's z, stratified by period if the design says so or the trial has several."""
        test = rates_z if self._endpoint == "binary" else means_z
        sign = self.inputs.benefit_sign
        margin = self.inputs.margin
        pair = self._pair_by_period(arm)
        if self.inputs.fixed_period_weights and self.stage is not None:
            each_period_alone = StratumSummaries(
                pair.sizes[..., None], pair.means[..., None], pair.squares[..., None]
            )
            z_by_period = test(each_period_alone, sign, margin, stratified=True)
            return combine_periods(z_by_period, self._by_period.subjects.sum(axis=-1))
        stratified_z = test(pair, sign, margin, stratified=True)
        if self.inputs.stratified or self.several_periods.all():
            return stratified_z
        unstratified_z = test(pair, sign, margin, stratified=False)
        return np.where(self.several_periods, stratified_z, unstratified_z)

    def _pair_by_period(self, arm: int) -> StratumSummaries:
        """The control and one experimental arm, with the periods as strata."""

        def of_pair(table: Floats) -> Floats:
            return np.stack([table[..., 0], table[..., arm]])

        every = self._by_period
        return StratumSummaries(
            of_pair(every.subjects), of_pair(every.mean), of_pair(every.squares)
        )

    @functools.cached_property
    def _by_period(self) -> Summaries:
        """The outcomes summarized by trial, period and arm."""
        periods = self._periods
        period_count = int(periods.max()) + 1
        summaries = self._outcome_summaries(periods, period_count)
        return summaries.shaped(-1, period_count, self._arm_count)

    def _outcome_summaries(self, periods: np.ndarray, period_count: int) -> Summaries:
        """The outcomes summarized by trial, period and arm, along one flat axis."""
        trials = len(self.cutoff)
        trial = np.arange(trials)[:, None]
        groups = (trial * period_count + periods) * self._arm_count + self.arms
        outcomes = self.subjects.outcome[self.rows][self.counted].astype(float)
        group_count = trials * period_count * self._arm_count
        kind: Kind = "binary" if self._endpoint == "binary" else "continuous"
        return Summaries.of_outcomes(kind, outcomes, groups[self.counted], group_count)

    # Survival endpoints

    def _survival_z(self, arm: int) -> Floats:
        if self.inputs.extract_days:
            return self._tied_log_rank_z(arm)
        if self.inputs.fixed_period_weights:
            return self._fixed_weight_log_rank_z(arm)
        return self._log_ranks[arm - 1].z(self.inputs.margin)

    def _survival_pair(self, arm: int) -> tuple[Times, Flags, Flags]:
        """The time, event and treated flag of every subject, to compare an arm with the control.

        The treated group is the one that should have the lower hazard. Subjects outside the pair
        or the stage have a time of 0 and no event.
        """
        treated = self.arms == (arm if self.inputs.benefit_sign < 0 else 0)
        if self._arm_count == 2 and self.stage is None:
            return self.time_on_study, self.counted, treated
        included = (self.arms == arm) | (self.arms == 0)
        if self.stage is not None:
            included &= self.stage
        return self.time_on_study * included, self.counted & included, treated

    @functools.cached_property
    def _log_ranks(self) -> list[BatchLogRank]:
        """The log-rank test of each experimental arm, stratified by period where that matters."""
        allocation_can_change = self.inputs.allocator.rule or self._arm_count > 2
        stratified = self.inputs.fixed_period_weights or (
            allocation_can_change and self.several_periods.any()
        )
        strata = self._periods if stratified else None
        return [
            BatchLogRank.of(*self._survival_pair(arm), strata) for arm in range(1, self._arm_count)
        ]

    def _fixed_weight_log_rank_z(self, arm: int) -> Floats:
        """An arm's z with the fixed period weights of `compare.period_weights`."""
        periods = self._periods
        period_count = int(periods.max()) + 1
        pair = self._log_ranks[arm - 1]
        everyone = pair
        if self._arm_count > 2:
            everyone = BatchLogRank.of(self.time_on_study, self.counted, self.arms == 0, periods)
        everyones_scores = everyone.squared_scores(period_count)
        weights = period_weights(
            controls=sums_by_group(self.entered & (self.arms == 0), periods, period_count),
            treated=sums_by_group(self.entered & (self.arms == arm), periods, period_count),
            of_pair=pair.squared_scores(period_count),
            of_everyone=everyones_scores,
        )
        return pair.weighted_z(self.inputs.margin, weights, everyones_scores.sum(axis=1))

    def _tied_log_rank_z(self, arm: int) -> Floats:
        """An arm's z when times are whole days: trial by trial, with the service's own tests."""
        time, event, treated = self._survival_pair(arm)
        periods = self._periods
        margin = float(np.exp(self.inputs.margin))

        def sample(trial: int, times: Times, events: Flags) -> SurvivalSample:
            included = times[trial] > 0
            return SurvivalSample(
                times[trial, included].astype(float),
                events[trial, included],
                treated[trial, included],
                periods[trial, included].astype(np.int64),
            )

        z = np.full(len(time), np.nan)
        for trial in np.flatnonzero(event.any(axis=1)).tolist():
            pair = sample(trial, time, event)
            if self.inputs.fixed_period_weights:
                everyone = sample(trial, self.time_on_study, self.counted)
                z[trial] = fixed_weight_log_rank(pair, everyone, margin).z
            else:
                z[trial] = LogRankTest(pair.risk_sets, margin).z
        return z
