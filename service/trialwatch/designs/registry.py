"""The list of designs, and finding the one that a protocol describes."""

from collections.abc import Mapping
from typing import get_args

from trialwatch.designs import adaptive, early_phase, graph, group_sequential, own_scale, triggered
from trialwatch.designs.design import Design
from trialwatch.protocol import Protocol
from trialwatch.protocol.design import DesignTable

# A protocol has the first of these that applies to it, so the special comes before the general.
DESIGNS: list[type[Design]] = [
    graph.GraphDesign,
    own_scale.TriggeredCaseSplitDesign,
    own_scale.TriggeredPosteriorDesign,
    triggered.TriggeredDesign,
    own_scale.CaseSplitDesign,
    own_scale.PosteriorDesign,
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
    early_phase.BoinDesign,
]


def design_of(protocol: Protocol) -> Design:
    return next(design for design in DESIGNS if design.applies_to(protocol))(protocol)


def design_tables(stated: Mapping[str, object]) -> dict[str, type[DesignTable]]:
    """Return the model of the [design] table for each `kind`, beside a file's other tables."""
    tables: dict[str, type[DesignTable]] = {}
    for design in DESIGNS:
        if design.needs_table is None or stated.get(design.needs_table):
            for kind in get_args(design.table_model.model_fields["kind"].annotation):
                tables.setdefault(kind, design.table_model)
    return tables
