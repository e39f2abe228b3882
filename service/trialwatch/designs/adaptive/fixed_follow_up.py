"""A combination test for survival, whose first stage is followed for a time fixed in advance."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from trialstats.procedures.fixed_follow_up import FixedFollowUpTest
from trialstats.procedures.looks import LookStatistics, LookTiming
from trialwatch.designs.adaptive.combination import CombinationDesign
from trialwatch.designs.adaptive.stagewise import StagewiseStatistics
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.look_statistics import ByHypothesis, as_row
from trialwatch.protocol import Protocol
from trialwatch.views.looks import DoneLook, ReachedLook


class FixedFollowUpStatistics(StagewiseStatistics):
    """Stage-wise statistics for survival, where stage 1 gains events after its interim analysis."""

    def earlier_stage_z(self, cut: DataCut, stage: int, z_then: ByHypothesis) -> ByHypothesis:
        return z_then

    def of_cut(self, cut: DataCut, timing: LookTiming, z: ByHypothesis) -> LookStatistics:
        statistics = super().of_cut(cut, timing, z)
        if not cut.earlier_stages:
            return statistics
        return replace(statistics, first_stage_z=as_row(self.stage_z(cut, 0)))


class FixedFollowUpDesign(CombinationDesign):
    """The stages are the subjects randomized before and after the interim look (Garcia 2015)."""

    statistics = FixedFollowUpStatistics

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        has_events = all(endpoint.recorded_as == "event" for endpoint in protocol.endpoint_tables)
        return has_events and super().applies_to(protocol)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        first_target, final_target = self.table.looks
        accrual = self.trigger_endpoint.planned_accrual()
        first_day = accrual.day_of(first_target) if accrual else None
        if not (accrual and first_day):
            return
        first_stage = accrual.enrolled(first_day)
        stage = self._stage_between(first_target, first_stage, final_target, accrual.subjects)
        if warning := stage.warning("would have"):
            yield (
                f"The plan expects {first_stage:,.0f} of its {accrual.subjects:,} subjects to be "
                "randomized before the interim analysis, and only the rest make the second stage. "
                f"{warning} Take the interim analysis earlier, or set design.first_stage_share."
            )

    def earliest_cutoff(self, previous: ReachedLook) -> int:
        # The first stage's last subject must have had all of the follow-up, whose day 1 is entry.
        follow_up_days = self.trigger_endpoint.table.max_follow_up_days or 0
        return previous.cutoff.toordinal() + max(follow_up_days - 1, 1)

    def cutoff_without_new_data(self, earliest: int) -> int:
        return earliest

    def stage_subjects(self, randomized: pd.Index, counted: pd.Index) -> pd.Index:
        return randomized

    def check_last_stage(
        self, previous: DoneLook, count: int, randomized: int | None, *, confirmed: bool
    ) -> str | None:
        if randomized is None:
            return None  # the stage's size is not known yet
        return super().check_last_stage(previous, count, randomized, confirmed=confirmed)

    def _size(self, count: int, randomized: int | None) -> int:
        return randomized or 0

    def _procedure(self) -> FixedFollowUpTest:
        table = self.table
        planned = table.looks[-1]
        first_stage = round((table.first_stage_share or table.timing[0]) * planned)
        return FixedFollowUpTest(
            **self._procedure_arguments(),
            combination=super()._procedure(),
            first_stage_count=min(max(first_stage, 1), planned - 1),
        )
