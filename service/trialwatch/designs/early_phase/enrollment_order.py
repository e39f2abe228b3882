"""Counting outcomes in order of enrollment, so that quick responders do not fill a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Integers
from trialwatch.endpoints.accrual import OutcomeAccrual
from trialwatch.endpoints.data import EndpointTally
from trialwatch.endpoints.outcomes.binary import Binary
from trialwatch.endpoints.outcomes.endpoint import left_without_outcome
from trialwatch.views.early_phase import DropoutRule
from trialwatch.views.forecast import Forecast, TargetDate, WhatIfChanges

_OUTCOME_OF_DROPOUTS = {"non-responders": 0.0, "toxicities": 1.0}


@dataclass(frozen=True)
class BinaryInOrder(Binary):
    """A binary endpoint whose outcome counts once every earlier subject has one, or has left."""

    dropout_rule: DropoutRule

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        tally = super().tally(self._as_counted(subjects, cutoff), cutoff)
        recorded = subjects["outcome"].to_numpy()[tally.rows]
        # A dropout is still one where the protocol counts it as an outcome too.
        left = left_without_outcome(subjects, cutoff)[tally.rows]
        return replace(
            tally,
            outcomes=recorded,
            had_event=tally.counted & (recorded == 1),
            dropped_out=tally.dropped_out | left,
            on_study=tally.on_study & ~left,
        )

    def holding_up(self, subjects: pd.DataFrame, as_of: date) -> list[str]:
        """Return those with no outcome, though a later subject has had one for a long time."""
        if subjects.empty:  # before the first extract, there is no date to count back from
            return []
        long_ago = as_of - timedelta(self.protocol.monitoring.stale_days)
        outcome_on = subjects.iloc[_not_replaced(subjects, as_of)]["outcome_on"]
        long_known = (outcome_on < pd.Timestamp(long_ago)).to_numpy()
        overtaken = np.cumsum(long_known[::-1])[::-1] > 0
        return [str(each) for each in outcome_on.index[overtaken & outcome_on.isna().to_numpy()]]

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        if not self.holding_up(subjects, as_of):
            counted = self._as_counted(subjects, as_of)
            return super().forecast(counted, as_of, targets, seed, changes)
        # An outcome that may never come would make all the later ones look late.
        forecast = super().forecast(subjects, as_of, targets, seed, changes)
        why = "It waits for the outcome of an earlier subject."
        undated = tuple(TargetDate(events=each.events, reason=why) for each in forecast.targets)
        return forecast.model_copy(update={"targets": undated, "path": (), "by_deadline": None})

    def planned_accrual(self) -> OutcomeAccrual | None:
        accrual = super().planned_accrual()
        if accrual is None or self.dropout_rule == "replaced":
            return accrual
        return replace(accrual, retained=1.0)

    def with_dropouts_counted(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        """Return the subjects, where those who left have any outcome that the protocol gives."""
        if self.dropout_rule == "replaced":
            return subjects
        left = left_without_outcome(subjects, cutoff)
        return subjects.assign(
            outcome=subjects["outcome"].mask(left, _OUTCOME_OF_DROPOUTS[self.dropout_rule]),
            outcome_on=subjects["outcome_on"].mask(left, subjects["dropout_on"]),
        )

    def _as_counted(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        """Return the subjects, with each outcome dated on the day from which it counts."""
        subjects = self.with_dropouts_counted(subjects, cutoff)
        order = enrollment_order(subjects, cutoff)
        until = pd.Timestamp(cutoff)
        outcome_on = subjects["outcome_on"].iloc[order]
        dropout_on = subjects["dropout_on"].iloc[order]
        evaluated = outcome_on <= until
        settled_on = outcome_on.where(evaluated, dropout_on.where(dropout_on <= until))
        counted_on = settled_on.cummax(skipna=False).where(evaluated).reindex(subjects.index)
        left_on = subjects["dropout_on"].mask(evaluated.reindex(subjects.index, fill_value=False))
        return subjects.assign(outcome_on=counted_on, dropout_on=left_on)


def enrollment_order(subjects: pd.DataFrame, cutoff: date) -> Integers:
    """Return the positions of all who were enrolled by a cutoff. On one day, ids give the order."""
    days = day_numbers(subjects, "randomized_on")
    order = np.lexsort((subjects.index.to_numpy(str), days))
    return order[days[order] <= cutoff.toordinal()]


def _not_replaced(subjects: pd.DataFrame, cutoff: date) -> Integers:
    """Return the positions of those who have an outcome or await one, in order of enrollment."""
    order = enrollment_order(subjects, cutoff)
    return order[~left_without_outcome(subjects, cutoff)[order]]
