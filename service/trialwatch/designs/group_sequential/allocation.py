"""Each arm's share of the subjects to come, as arms are dropped and as outcomes come in."""

from dataclasses import replace

import numpy as np

from trialstats.procedures.allocator import Allocator
from trialstats.results import Floats
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan


def allocator_of(plan: AnalysisPlan) -> Allocator:
    """Return the protocol's rule, which the service and the simulator both follow."""
    protocol = plan.protocol
    table = protocol.randomization
    if table is None:
        return Allocator(protocol.ratio)
    return Allocator(
        ratio=protocol.ratio,
        higher_is_better=plan.endpoint.table.higher_is_better,
        rule=table.rule,
        update_every=table.update_every,
        control_share=table.control_share,
        min_probability=table.floor(len(protocol.arms)),
        burn_in=table.burn_in,
    )


def probabilities(plan: AnalysisPlan, cut: DataCut) -> Floats:
    arms = plan.protocol.arms
    allocator = allocator_of(plan)
    if cut.subjects.empty:
        allocator = replace(allocator, rule=None)
    z = np.full(len(arms), np.nan)
    if allocator.uses_z and cut.several_periods:
        z[1:] = [hypothesis.compare(cut).z or 0 for hypothesis in plan.hypotheses]
    return allocator.probabilities(
        plan.endpoint.summaries(cut.subjects, cut.arms, cut.cutoff),
        np.bincount(cut.arms, minlength=len(arms)).astype(float),
        np.array([name not in cut.allocation.dropped for name in arms]),
        z,
    )
