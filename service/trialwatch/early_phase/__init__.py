"""The rules of early-phase designs. Each is one object, which monitoring asks and never names."""

from collections.abc import Callable, Mapping
from typing import Any

from trialwatch.early_phase.counting import BayesianRule, SingleArmRule
from trialwatch.early_phase.doses import ReassessmentRule, ThreePlusThreeRule
from trialwatch.early_phase.randomized import TwoStageRule, WinnerRule
from trialwatch.early_phase.rule import Evaluated, Queue, Rule
from trialwatch.early_phase.stratified import StratifiedRule
from trialwatch.protocol import Protocol
from trialwatch.protocol.early import doses, randomized, single_arm

__all__ = ["Evaluated", "Queue", "Rule", "rule_of"]

_RULES: Mapping[type, Callable[[Protocol, Any], Rule]] = {
    single_arm.SingleArm: SingleArmRule,
    single_arm.Stratified: StratifiedRule,
    single_arm.Bayesian: BayesianRule,
    randomized.PickTheWinner: WinnerRule,
    randomized.TwoStageRandomized: TwoStageRule,
    doses.ThreePlusThree: ThreePlusThreeRule,
    doses.Reassessment: ReassessmentRule,
}


def rule_of(protocol: Protocol) -> Rule | None:
    """None for a group sequential design."""
    rule = _RULES.get(type(protocol.design))
    return rule(protocol, protocol.design) if rule else None
