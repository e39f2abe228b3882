"""The subjects, events and outcomes of a look, counted by arm."""

import numpy as np
import pandas as pd

from trialstats.results import Flags, Floats
from trialwatch.designs.data_cut import DataCut
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.views.results import ArmCounts, LevelCounts, StratumCounts


def counts_by_arm(cut: DataCut, among: Flags | bool = True) -> tuple[ArmCounts, ...]:
    tally = cut.tally
    pending = cut.trigger_endpoint.pending(cut.subjects, cut.cutoff)
    has_outcomes = tally.outcomes is not None
    counts = []
    for arm, name in enumerate(cut.protocol.arms):
        members = (cut.arms == arm) & among
        counted = members & tally.counted
        outcomes = np.empty(0) if tally.outcomes is None else tally.outcomes[counted]
        by_level = _by_level(cut.trigger_endpoint.table, outcomes)
        recurrent = tally.recurrent
        counts.append(
            ArmCounts(
                arm=name,
                randomized=int(members.sum()),
                events=int(tally.counts[members].sum()),
                dropouts=int(tally.dropped_out[members].sum()),
                competing_events=int(tally.had_competing_event[members].sum()),
                mean=outcomes.mean() if len(outcomes) and not by_level else None,
                sd=outcomes.std(ddof=1) if len(outcomes) > 1 and not by_level else None,
                by_level=by_level,
                pending_events=None if has_outcomes else int(pending[members].sum()),
                missing_outcomes=int((members & ~counted).sum()) if has_outcomes else None,
                subjects_with_event=int(counted.sum()) if recurrent else None,
                exposure_days=int(recurrent.seen.time[members].sum()) if recurrent else None,
            )
        )
    return tuple(counts)


def _by_level(table: EndpointTable, places: Floats) -> LevelCounts | None:
    levels = table.ordered_levels
    if not levels:
        return None
    subjects = tuple(np.bincount(places.astype(int), minlength=len(levels)).tolist())
    return LevelCounts(levels=levels, subjects=subjects, higher_is_better=table.higher_is_better)


def counts_by_stratum(cut: DataCut) -> tuple[StratumCounts, ...]:
    if not cut.trigger_endpoint.table.strata:
        return ()
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    return tuple(
        StratumCounts(**dict(counts), stratum=name)
        for number, name in enumerate(names)
        for counts in counts_by_arm(cut, stratum == number)
    )
