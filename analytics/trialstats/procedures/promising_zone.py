"""The test of a promising-zone design (Mehta and Pocock 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.adaptive.zones import FinalTest, PromisingZoneRule
from trialstats.procedures.conditional_error import ConditionalErrorTest, timing_of
from trialstats.procedures.group_sequential import GroupSequentialTest, timings_of
from trialstats.procedures.looks import AdaptationAdvice, LookStatistics, LookTiming
from trialstats.results import Floats


@dataclass(frozen=True)
class PromisingZoneTest(ConditionalErrorTest):
    """A group sequential test whose size may grow at the last planned interim look."""

    look_count: int  # as planned, with the final look
    max_size: int
    target_power: float  # the conditional power that the new size aims at
    final_test: FinalTest
    min_conditional_power: float | None  # where the promising zone starts

    def boundary_counts(self, timings: Sequence[LookTiming]) -> tuple[int, ...]:
        """The counts reached, except that a final look after re-estimation has the planned one."""
        counts = super().boundary_counts(timings)
        if self._ends_at_reestimation(timings[:-1]):
            return (*counts[:-1], self.planned_count)
        return counts

    def zone_rule(self, interims: Sequence[LookTiming], final: LookTiming) -> PromisingZoneRule:
        """The re-estimation rule at the last of the interim looks."""
        *_, interim_bound, final_bound = self.bounds([*interims, final]).efficacy
        return PromisingZoneRule(
            interim_size=interims[-1].count,
            planned_size=self.planned_count,
            max_size=self.max_size,
            final_bound=final_bound,
            interim_bound=interim_bound,
            target_power=self.target_power,
            test=self.final_test,
            min_conditional_power=self.min_conditional_power,
        )

    def required_z(
        self, interims: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        rule = self.zone_rule(timings_of(interims), timing_of(final))
        second_size = timing_of(final).count - interims[-1].timing.count
        return rule.required_z(np.nan_to_num(interims[-1].z), second_size)

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        if self._ends_at_reestimation(timings_of(taken)):
            return super().projected_efficacy(taken, ahead)
        return GroupSequentialTest.projected_efficacy(self, taken, ahead)

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        if not (ahead and self._ends_at_reestimation(timings_of(taken))):
            return None
        rule = self.zone_rule(timings_of(taken), ahead[0])
        z = np.nan_to_num(taken[-1].z[:, 0])
        second_size = np.ceil(rule.second_size(z) - 1e-9)
        return AdaptationAdvice(
            arm=np.zeros(len(z), dtype=np.int64),
            target=(rule.interim_size + second_size).astype(np.int64),
            zone=rule.zones(z),
            planned_power=rule.conditional_power(z, rule.planned_second_size),
            new_power=rule.conditional_power(z, second_size),
        )

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        """The p-value of the weighted statistic, less whatever more the conventional test asks."""
        decision = self.decide(taken, ahead)
        *interims, final = taken
        rule = self.zone_rule(timings_of(interims), final.timing)
        second_size = final.timing.count - rule.interim_size
        # The distance beyond the bound: in the pooled z, and then in the second stage's own.
        pooled_excess = (decision.z - decision.efficacy).item()
        second_excess = pooled_excess * math.sqrt(final.timing.count / second_size)
        second_weight = math.sqrt(rule.planned_second_size / self.planned_count)
        weighted_z = rule.final_bound + second_excess * second_weight
        return self._stagewise_p_value(taken, ahead, weighted_z)

    def _is_adapted_final(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return not ahead and self._ends_at_reestimation(timings_of(taken[:-1]))

    def _ends_at_reestimation(self, timings: Sequence[LookTiming]) -> bool:
        """Whether the last of these looks is the one at which the size is re-estimated."""
        return bool(timings) and timings[-1].number == self.look_count - 1
