"""The hierarchical endpoint: how it is counted, forecast, compared and planned."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import ClassVar, NoReturn, Self

import numpy as np
import pandas as pd

from trialstats.compare.hierarchical.pairs import RankedOutcome
from trialstats.compare.hierarchical.wins import WinRatio, win_ratio_of
from trialstats.compare.samples import HierarchicalSample
from trialstats.forecast.backtesting import Backtest
from trialstats.forecast.series import EventSeries
from trialstats.results import Flags
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Contrast, Endpoint, LookCorrelation
from trialwatch.endpoints.hierarchical import components, counts
from trialwatch.endpoints.ratio_scale import RatioScale
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.errors import InputError
from trialwatch.feeds.frame import randomized_mask
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.hierarchy import HierarchicalTable
from trialwatch.views.estimates import DecidedPairs, PairResults
from trialwatch.views.forecast import Forecast, Unit, WhatIfChanges
from trialwatch.wording import counted

_POOLED_PERIODS = (
    "The allocation has changed during the trial, and the win ratio compares subjects across its "
    "periods. If the ratio of these two arms changed, their unequal follow-up or a drift in "
    "prognosis can bias the test."
)
_MOVING_TARGET = (
    "the win ratio itself changes as follow-up grows, and its analyses lack independent increments"
)


@dataclass(frozen=True)
class Hierarchical(RatioScale, SampleTest[HierarchicalSample]):
    """Other endpoints by priority, compared by the win ratio (Pocock and others 2012).

    With a fixed follow-up, it counts and compares the subjects who have reached its last day.
    Otherwise it compares all who were randomized, and counts those with an event.
    """

    table_model: ClassVar[type[EndpointTable]] = HierarchicalTable
    distribution = "hierarchical"
    result_column = "event_on"
    measure = "win ratio"
    simulation_needs = ()
    reestimation_needs = ()

    table: HierarchicalTable
    components: tuple[Endpoint, ...] = field(default=(), kw_only=True)  # by priority

    def among(self, endpoints: Sequence[Endpoint]) -> Self:
        by_name = {each.name: each for each in endpoints}
        known = [by_name[name] for name in self.table.outcomes if name in by_name]
        return replace(self, components=tuple(known))

    @property
    def unit(self) -> Unit:  # type: ignore[override]
        return "outcome" if self._days else "event"

    def refusals(self) -> Iterator[tuple[str, str]]:
        for key, why in components.refusals(self.table, self.protocol.endpoints):
            yield f"{self.key}.{key}", why

    # What needs no treatment codes.

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        if not self._days:
            return self._counter.tally(subjects, cutoff)
        leading = (self._timed or self.components)[0]
        tally = leading.tally(leading.data_in(subjects), cutoff)
        return counts.tally_of_completions(tally, self._days, cutoff)

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        results = self._results(subjects[self._compared(subjects, cutoff)], cutoff)
        named = zip(self.table.outcomes, results, strict=True)
        return pd.concat([each.add_prefix(f"{name} ") for name, each in named], axis=1)

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        waiting = np.zeros(len(subjects), dtype=bool)
        for each in self._timed:
            own = each.data_in(subjects)
            days_before = (own["pending_on"] - own["randomized_on"]).dt.days.to_numpy()
            waiting |= each.pending(own, cutoff) & (days_before < (self._days or np.inf))
        return waiting & self._compared(subjects, cutoff)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        return self._counter.forecast(self._as_counted(subjects), as_of, targets, seed, changes)

    def forecast_series(self, subjects: pd.DataFrame) -> EventSeries:
        return self._counter.forecast_series(self._as_counted(subjects))

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        return self._counter.backtest(self._as_counted(subjects), as_of)

    # Comparing arms.

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        name = f"Finkelstein-Schoenfeld test of {', then '.join(self.table.outcomes)}"
        return f"{name}, up to day {self._days:,}" if self._days else name

    def sample_of(self, pair: ArmAndControl) -> tuple[HierarchicalSample, tuple[str, ...]]:
        rows = self._compared(pair.subjects, pair.cutoff)
        baseline = self._baseline(pair, rows)
        results = self._results(pair.subjects[rows], pair.cutoff)
        sample = HierarchicalSample(
            arm=baseline.arm,
            stratum=baseline.stratum,
            covariates=baseline.covariates,
            outcomes=tuple(map(components.ranked, self.components, results)),
        )
        notes = [*self._follow_up_notes(results, baseline.arm, pair.arm)]
        if baseline.stratum.any():
            notes.append(_POOLED_PERIODS)
        return sample, tuple(notes)

    def compare_sample(self, sample: HierarchicalSample) -> Contrast:
        found = win_ratio_of(sample.outcomes, sample.arm)
        treated = int(sample.arm.sum())
        pairs = treated * (len(sample.arm) - treated)
        return Contrast(
            estimate=found.estimate,
            interval=found.interval,
            z=found.z,
            information=found.standard_error**-2 if found.standard_error else None,
            bounds_information=pairs / len(sample.arm) if pairs else None,
            pairs=self._pair_results(found, sample) if pairs else None,
        )

    @property
    def correlation(self) -> LookCorrelation:
        return "information" if self._days else "unknown"

    @property
    def why_no_conditional_power(self) -> str | None:
        return None if self._days else _MOVING_TARGET

    @property
    def why_no_adjusted_estimate(self) -> str | None:
        return self.why_no_conditional_power

    # What the plan expects.

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.win_ratio

    def planned_accrual(self) -> PlannedAccrual | None:
        return self._counter.planned_accrual()

    def _refuse_adaptation(self, *_: object, **__: object) -> NoReturn:
        raise InputError("A hierarchical endpoint has no one parameter to adapt to or to set.")

    summaries = nuisance_parameter = subjects_needed = _refuse_adaptation
    true_parameters = nuisance_values = _refuse_adaptation

    @property
    def _benefit_sign(self) -> int:
        return 1

    @property
    def _days(self) -> int | None:
        """The fixed follow-up, if there is one."""
        return self.table.max_follow_up_days

    @property
    def _timed(self) -> list[Endpoint]:
        return [each for each in self.components if each.unit == "event"]

    @functools.cached_property
    def _counter(self) -> Endpoint:
        if self._days:
            return counts.completions(self, self._days)
        return counts.first_events(self, self._timed)

    def _as_counted(self, subjects: pd.DataFrame) -> pd.DataFrame:
        return counts.as_completions(subjects, self._days) if self._days else subjects

    def _compared(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        """Return who is in an analysis."""
        last_entry = max(cutoff.toordinal() - (self._days or 1) + 1, 1)
        return randomized_mask(subjects, date.fromordinal(last_entry))

    def _results(self, subjects: pd.DataFrame, cutoff: date) -> list[pd.DataFrame]:
        days = self._days
        return [components.results_of(each, subjects, cutoff, days) for each in self.components]

    def _follow_up_notes(
        self, results: Sequence[pd.DataFrame], treated: Flags, arm: int
    ) -> Iterator[str]:
        """Yield how many fell short of the fixed follow-up, in the first outcome that is a time."""
        if not (self._days and self._timed):
            return
        leading = self._timed[0]
        own = results[self.table.outcomes.index(leading.name)]
        days = min(self._days, leading.table.max_follow_up_days or self._days)
        is_short = np.asarray(~own["event"] & (own["time"] < days))
        if is_short.any():
            arms = self.protocol.arms
            yield (
                f"Follow-up of {leading.name} ends before day {days:,} for "
                f"{counted(int(is_short.sum()), 'subject')} with no event: "
                f"{is_short[~treated].sum():,} on {arms[0]} and {is_short[treated].sum():,} on "
                f"{arms[arm]}. They are compared for as long as they were followed."
            )

    def _pair_results(self, found: WinRatio, sample: HierarchicalSample) -> PairResults:
        def by_arm(flags: Flags) -> tuple[int, int]:
            return int(flags[~sample.arm].sum()), int(flags[sample.arm].sum())

        def decided(each: Endpoint, outcome: RankedOutcome, wins: int, losses: int) -> DecidedPairs:
            return DecidedPairs(
                name=each.name or "",
                title=each.table.title or each.name or "",
                wins=wins,
                losses=losses,
                unknown=by_arm(outcome.is_unknown),
            )

        return PairResults(
            subjects=by_arm(np.ones_like(sample.arm)),
            follow_up_days=self._days,
            outcomes=tuple(
                map(decided, self.components, sample.outcomes, found.wins, found.losses)
            ),
            ties=found.ties,
            net_benefit=found.net_benefit,
        )
