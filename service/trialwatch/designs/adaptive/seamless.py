"""The seamless phase II/III design: the best arm goes on, to the pooled test of Liu (2015)."""

from collections.abc import Iterator

from trialstats.adaptive.arms.selection import SelectionDesign
from trialstats.procedures.best_arm import BestArmTest, SecondStageRule
from trialwatch.designs.adaptive.design import KEEPS_CONDITIONAL_ERROR
from trialwatch.designs.adaptive.stagewise import NO_EARLY_REJECTION, StagewiseDesign
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.refusals import Refusal
from trialwatch.protocol import Protocol


class SeamlessSelectionDesign(StagewiseDesign):
    """One arm is selected at the first look, and the second stage may be resized for it."""

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        return isinstance(protocol.design, GroupSequentialTable) and protocol.design.select_best

    @property
    def decision_look(self) -> int:
        return 1

    def _procedure(self) -> BestArmTest:
        first_target, final_target = self.table.looks
        ratio = self._allocation_ratio
        _, arm_share = self.protocol.pair_shares
        # The subjects of one experimental arm, in each stage.
        first_stage = first_target * arm_share
        second_stage = (final_target - first_target) * ratio / (1 + ratio)
        arms = len(self.hypotheses)
        return BestArmTest(
            **self._procedure_arguments(),
            design=SelectionDesign(arms, first_stage, second_stage, self.table.alpha, ratio),
            resizing=self._second_stage_rule(),
        )

    def _second_stage_rule(self) -> SecondStageRule | None:
        table = self.protocol.reestimation
        if not (table and table.max_size and table.power):
            return None
        return SecondStageRule(
            max_size=table.max_size,
            power=table.power,
            futility_power=table.min_conditional_power or 0,
            never_lower=table.never_lower_bound,
        )

    def _test_in_words(self) -> Iterator[str]:
        yield "Alpha is family-wise, by Liu's pooled test of the best arm."
        yield KEEPS_CONDITIONAL_ERROR

    def _conflicts_of_several_arms(self) -> Iterator[Refusal]:
        yield from super()._conflicts_of_several_arms()
        if self.table.multiplicity not in (None, "dunnett", "none"):
            yield "design.multiplicity", f"{self.table.multiplicity} needs design.combination here."
        if self.table.stops_early:
            yield "design.efficacy", NO_EARLY_REJECTION
