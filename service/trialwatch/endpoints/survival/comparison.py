"""Two arms' times to an event, compared in the protocol's direction and against its margin."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.compare.cox import HazardRatio, hazard_ratio_of
from trialstats.compare.inversion import LogRankTest
from trialstats.compare.period_weights import fixed_weight_log_rank
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.follow_up import FollowUp, follow_up
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.protocol.endpoint import EndpointTable


@dataclass(frozen=True)
class HazardComparison:
    """An arm and its controls, as a survival sample.

    Subjects are in order of their ids, so seeded draws do not depend on a file's order.
    """

    table: EndpointTable
    subjects: pd.DataFrame
    cutoff: date
    followed: FollowUp
    sample: SurvivalSample
    all_arms: SurvivalSample | None  # if the periods have fixed weights

    @classmethod
    def of(cls, table: EndpointTable, pair: ArmAndControl) -> Self:
        followed = follow_up(pair.subjects, pair.cutoff, table.max_follow_up_days)
        sample = SurvivalSample(
            time=followed.time.astype(float),
            event=followed.event,
            arm=pair.treated[followed.rows],
            stratum=pair.subjects["stratum"].to_numpy()[followed.rows],
        )
        all_arms = None
        if pair.all_arms is not None:
            everyone = follow_up(pair.all_arms, pair.cutoff, table.max_follow_up_days)
            all_arms = SurvivalSample(
                time=everyone.time.astype(float),
                event=everyone.event,
                arm=np.zeros(len(everyone.rows), dtype=bool),
                stratum=pair.all_arms["stratum"].to_numpy()[everyone.rows],
            )
        subjects = pair.subjects.iloc[followed.rows]
        return cls(table, subjects, pair.cutoff, followed, sample, all_arms)

    @property
    def margin(self) -> float:
        return self.table.margin or 1.0

    def log_rank(self, sample: SurvivalSample) -> LogRankTest:
        """Return the protocol's test, of these subjects or of the same with other outcomes."""
        if self.all_arms is None:
            return LogRankTest(self.oriented(sample).risk_sets, self.margin)
        return fixed_weight_log_rank(self.oriented(sample), self.all_arms, self.margin)

    def z_and_hazard_ratio(self, sample: SurvivalSample) -> tuple[float | None, HazardRatio | None]:
        return self.log_rank(sample).z, hazard_ratio_of(sample.risk_sets)

    def oriented(self, sample: SurvivalSample) -> SurvivalSample:
        """Return the sample with its arms swapped if the event is a good one. Twice undoes it."""
        return sample if self.table.higher_is_better else replace(sample, arm=~sample.arm)
