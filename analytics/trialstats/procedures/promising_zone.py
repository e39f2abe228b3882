"""The promising-zone design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.adaptive.zones import FinalTest, PromisingZoneRule
from trialstats.procedures.conditional_error import ConditionalErrorTest, timing_of
from trialstats.procedures.group_sequential import GroupSequentialTest, timings_of
from trialstats.procedures.looks import (
    AdaptationAdvice,
    LookStatistics,
    LookTiming,
)
from trialstats.results import Floats


@dataclass(frozen=True)
class PromisingZoneTest(ConditionalErrorTest):
    """The size may grow at the last interim look (Mehta and Pocock 2011)."""

    look_count: int
    max_size: int
    target_power: float
    final_test: FinalTest
    min_conditional_power: float | None

    def boundary_counts(self, places: Sequence[LookTiming]) -> tuple[int, ...]:
        counts = super().boundary_counts(places)
        return (*counts[:-1], self.planned_count) if self._passed(places[:-1]) else counts

    def zone_rule(self, before: Sequence[LookTiming], final: LookTiming) -> PromisingZoneRule:
        *_, early, last = self.bounds([*before, final]).efficacy
        sizes = before[-1].count, self.planned_count, self.max_size
        return PromisingZoneRule(
            *sizes, last, early, self.target_power, self.final_test, self.min_conditional_power
        )

    def required(
        self, before: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        rule, first = self.zone_rule(timings_of(before, ()), timing_of(final)), before[-1]
        return rule.required(np.nan_to_num(first.z), timing_of(final).count - first.timing.count)

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        if self._passed(timings_of(taken, ())):
            return super().projected_efficacy(taken, ahead)
        return GroupSequentialTest.projected_efficacy(self, taken, ahead)

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        if not (ahead and self._passed(timings_of(taken, ()))):
            return None
        rule, z = self.zone_rule(timings_of(taken, ()), ahead[0]), np.nan_to_num(taken[-1].z[:, 0])
        more = np.ceil(rule.more(z) - 1e-9)
        return AdaptationAdvice(
            arm=np.zeros(len(z), dtype=np.int64),
            target=(rule.interim_size + more).astype(np.int64),
            zone=rule.zones(z),
            planned_power=rule.powers(z, rule.planned_more),
            new_power=rule.powers(z, more),
        )

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        """That of the weighted statistic, less whatever more the conventional test asks."""
        ruling, (*before, now) = self.decide(taken, ahead), taken
        rule = self.zone_rule(timings_of(before, ()), now.timing)
        more = now.timing.count - rule.interim_size
        lead = (ruling.z - ruling.efficacy).item() * math.sqrt(now.timing.count / more)
        z = rule.final_bound + lead * math.sqrt(rule.planned_more / self.planned_count)
        return self._stagewise_p(taken, ahead, z)

    def _adapted(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> bool:
        return not ahead and self._passed(timings_of(taken[:-1], ()))

    def _passed(self, before: Sequence[LookTiming]) -> bool:
        return bool(before) and before[-1].number == self.look_count - 1
