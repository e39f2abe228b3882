"""The list of designs, and finding the one that a protocol describes."""

from typing import get_args

from trialwatch.designs import adaptive, early_phase, group_sequential
from trialwatch.designs.design import Design
from trialwatch.protocol import Protocol
from trialwatch.protocol.design import DesignTable

# A protocol has the first of these that applies to it, so the special comes before the general.
DESIGNS: list[type[Design]] = [
    adaptive.FixedFollowUpDesign,
    adaptive.CombinationDesign,
    adaptive.SeamlessSelectionDesign,
    adaptive.PromisingZoneDesign,
    group_sequential.GroupSequentialDesign,
    early_phase.ResponseCutoffsDesign,
    early_phase.StratifiedDesign,
    early_phase.BayesianDesign,
    early_phase.PickTheWinnerDesign,
    early_phase.RandomizedTwoStageDesign,
    early_phase.ThreePlusThreeDesign,
    early_phase.ContinualReassessmentDesign,
]


def design_of(protocol: Protocol) -> Design:
    return next(design for design in DESIGNS if design.applies_to(protocol))(protocol)


def design_tables() -> dict[str, type[DesignTable]]:
    """Return the model of the [design] table for each `kind` that a protocol file may state."""
    return {
        kind: design.table_model
        for design in DESIGNS
        for kind in get_args(design.table_model.model_fields["kind"].annotation)
    }
