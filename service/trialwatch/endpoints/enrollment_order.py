"""Counting outcomes in order of enrollment, so that quick responders do not fill a stage."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Flags, Integers
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.stages import InOrder

_OUTCOME_OF_DROPOUTS = {"non-responders": 0.0, "toxicities": 1.0}


def left_without_outcome(subjects: pd.DataFrame, cutoff: date) -> Flags:
    """Of each row, whether the subject had left by the cutoff, and had no outcome by then."""
    until = pd.Timestamp(cutoff)
    return np.asarray((subjects["dropout_on"] <= until) & ~(subjects["outcome_on"] <= until))


def with_dropouts_counted(protocol: Protocol, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
    """The subjects, where those who left have the outcome that the protocol gives them, if any."""
    design = protocol.design
    if not isinstance(design, InOrder) or design.dropout_rule == "replaced":
        return subjects
    left = left_without_outcome(subjects, cutoff)
    return subjects.assign(
        outcome=subjects["outcome"].mask(left, _OUTCOME_OF_DROPOUTS[design.dropout_rule]),
        outcome_on=subjects["outcome_on"].mask(left, subjects["dropout_on"]),
    )


def queue(subjects: pd.DataFrame, cutoff: date) -> Integers:
    """The positions of those who have an outcome or await one, in order of enrollment."""
    order, last_day = enrolled(subjects, cutoff), cutoff.toordinal()
    outcome, dropout = (day_numbers(subjects, name)[order] for name in ("outcome_on", "dropout_on"))
    return order[(outcome <= last_day) | ~(dropout <= last_day)]


def as_counted(subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
    """An outcome is dated when every earlier subject has one too, or has left without."""
    order, until = enrolled(subjects, cutoff), pd.Timestamp(cutoff)
    outcome, dropout = (subjects[name].iloc[order] for name in ("outcome_on", "dropout_on"))
    evaluated = outcome <= until
    settled = outcome.where(evaluated, dropout.where(dropout <= until)).cummax(skipna=False)
    counted_on = settled.where(evaluated).reindex(subjects.index)
    left_on = subjects["dropout_on"].mask(evaluated.reindex(subjects.index, fill_value=False))
    return subjects.assign(outcome_on=counted_on, dropout_on=left_on)


def enrolled(subjects: pd.DataFrame, cutoff: date) -> Integers:
    """The positions of all who were enrolled by the cutoff. On one day, ids give the order."""
    days = day_numbers(subjects, "randomized_on")
    order = np.lexsort((subjects.index.to_numpy(str), days))
    return order[days[order] <= cutoff.toordinal()]


def holding_up(subjects: pd.DataFrame, as_of: date, days: int) -> list[str]:
    """Those with no outcome yet, though a later subject has had one for more than `days`."""
    waiting = subjects.iloc[queue(subjects, as_of)]["outcome_on"]
    long_known = (waiting < pd.Timestamp(as_of - timedelta(days))).to_numpy()
    overtaken = np.cumsum(long_known[::-1])[::-1] > 0
    return [str(each) for each in waiting.index[overtaken & waiting.isna().to_numpy()]]
