"""The kinds of design, by their name in the protocol file."""

from collections.abc import Mapping

from trialwatch.protocol.design import GroupSequentialTable
from trialwatch.protocol.early import doses, randomized, single_arm
from trialwatch.protocol.schedule import DesignTable

KINDS: Mapping[str, type[DesignTable]] = {
    "group-sequential": GroupSequentialTable,
    "single-arm": single_arm.SingleArm,
    "stratified-single-arm": single_arm.Stratified,
    "bayesian": single_arm.Bayesian,
    "pick-the-winner": randomized.PickTheWinner,
    "randomized-two-stage": randomized.TwoStageRandomized,
    "three-plus-three": doses.ThreePlusThree,
    "continual-reassessment": doses.Reassessment,
}


def kind_of(table: object) -> type[DesignTable] | None:
    name = table.get("kind", "group-sequential") if isinstance(table, dict) else None
    return KINDS.get(name) if isinstance(name, str) else None
