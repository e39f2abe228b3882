"""Counting outcomes in order of enrollment, so that quick responders do not fill a stage."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Integers


def queue(subjects: pd.DataFrame, cutoff: date) -> Integers:
    """The positions of those who have an outcome or await one. On one day, ids give the order."""
    order, last_day = _in_order(subjects, cutoff), cutoff.toordinal()
    outcome, dropout = (day_numbers(subjects, name)[order] for name in ("outcome_on", "dropout_on"))
    return order[(outcome <= last_day) | ~(dropout <= last_day)]


def as_counted(subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
    """An outcome is dated when every earlier subject has one too, or has left without."""
    order, until = _in_order(subjects, cutoff), pd.Timestamp(cutoff)
    outcome, dropout = (subjects[name].iloc[order] for name in ("outcome_on", "dropout_on"))
    evaluated = outcome <= until
    settled = outcome.where(evaluated, dropout.where(dropout <= until)).cummax(skipna=False)
    counted_on = settled.where(evaluated).reindex(subjects.index)
    left_on = subjects["dropout_on"].mask(evaluated.reindex(subjects.index, fill_value=False))
    return subjects.assign(outcome_on=counted_on, dropout_on=left_on)


def _in_order(subjects: pd.DataFrame, cutoff: date) -> Integers:
    days = day_numbers(subjects, "randomized_on")
    order = np.lexsort((subjects.index.to_numpy(str), days))
    return order[days[order] <= cutoff.toordinal()]


def holding_up(subjects: pd.DataFrame, as_of: date, days: int) -> list[str]:
    """Those with no outcome yet, though a later subject has had one for more than `days`."""
    waiting = subjects.iloc[queue(subjects, as_of)]["outcome_on"]
    long_known = (waiting < pd.Timestamp(as_of - timedelta(days))).to_numpy()
    overtaken = np.cumsum(long_known[::-1])[::-1] > 0
    return [str(each) for each in waiting.index[overtaken & waiting.isna().to_numpy()]]
