"""The base of the designs that compute a separate z from each stage's own subjects."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialstats.procedures.inverse_normal import combine_periods
from trialwatch.designs.adaptive.design import AdaptiveDesign
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.look_statistics import ByHypothesis, CumulativeStatistics
from trialwatch.designs.refusals import Refusal

NO_EARLY_REJECTION = "must be left out: this test rejects at the final look alone."
_STILL_AT_RISK = (
    "Otherwise subjects of the first stage would still be at risk, and what was seen of them "
    "would leak into the second stage's statistic."
)


class StagewiseStatistics(CumulativeStatistics):
    """The statistics of a test by stages, with the z of each stage's own subjects."""

    def stage_z(self, cut: DataCut, stage: int) -> ByHypothesis:
        in_stage = cut.stages == stage
        if not self.hypotheses[0].fixed_period_weights:
            return [hypothesis.compare(cut, in_stage).z for hypothesis in self.hypotheses]
        periods, sizes = np.unique(cut.periods[in_stage & cut.tally.counted], return_counts=True)
        by_period = [
            [hypothesis.compare(cut, in_stage & (cut.periods == period)).z for period in periods]
            for hypothesis in self.hypotheses
        ]
        return [*combine_periods(np.array(by_period, dtype=float), sizes).tolist()]


class StagewiseDesign(AdaptiveDesign):
    """An adaptive design in which a subject belongs to the first look that counts it."""

    by_stages = True
    statistics = StagewiseStatistics

    def stage_subjects(self, randomized: pd.Index, counted: pd.Index) -> pd.Index:
        return counted

    def _conflicts_of_several_arms(self) -> Iterator[Refusal]:
        if self.table.sides == 2 or self.table.binding:
            why = "A test by stages of several arms has one side, and no binding futility bound."
            yield "design", why
        if self.multiplicity == "none" and self.table.select_best:
            why = "the arm that is chosen for its results would not hold its own level"
            yield "design.multiplicity", f"none cannot go with design.select_best: {why}."
        if self.multiplicity == "dunnett" and len(set(self.protocol.ratio[1:])) > 1:
            yield "ratio", "must be the same for every experimental arm, for Dunnett's test."

    def _conflicts_of_stages(self) -> Iterator[Refusal]:
        table = self.table
        key = "design.select_best" if table.select_best else "design.combination"
        if self.trigger_endpoint.unit == "event":
            yield from self._conflicts_of_survival(key)
        else:
            yield from super()._conflicts_of_stages()
        has_two_stages = table.select_best or table.combination not in (None, "inverse-normal")
        if has_two_stages and (len(table.looks) != 2 or table.sides == 2):
            yield key, "needs two looks and one side."
        if table.looks_taken:
            yield "design.looks_taken", "cannot be used: this test needs the result of every stage."
        if table.combination == "circular" and (table.stops_early or not table.binding):
            yield key, "circular sets its own efficacy bound, and its futility bound binds."

    def _conflicts_of_survival(self, key: str) -> Iterator[Refusal]:
        table = self.table
        has_fixed_follow_up = self.trigger_endpoint.table.max_follow_up_days is not None
        if not (has_fixed_follow_up and table.combination in ("inverse-normal", "fisher")):
            needs = "endpoint.max_follow_up_days, and the inverse-normal or fisher combination"
            yield key, f"for survival needs {needs}. {_STILL_AT_RISK}"
        elif len(table.looks) != 2 or table.stops_early or table.binding or table.sides == 2:
            why = "The first stage is not complete at its look."
            yield key, f"for survival needs two looks, one side, and no efficacy or binding. {why}"
        if self.protocol.randomization:
            yield key, "cannot go with [randomization], for survival."
