"""A cut, counted by arm."""

import numpy as np
import pandas as pd

from trialstats.results import Flags
from trialwatch.endpoints import endpoint_of
from trialwatch.unblinded.cut import DataCut
from trialwatch.views.results import ArmCounts, StratumCounts


def tallies(cut: DataCut) -> tuple[tuple[ArmCounts, ...], tuple[StratumCounts, ...]]:
    """Over all subjects, and within each stratum."""
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    by_stratum = [
        StratumCounts(**dict(each), stratum=name)
        for number, name in enumerate(names if cut.protocol.endpoint.strata else [])
        for each in _by_arm(cut, stratum == number)
    ]
    return tuple(_by_arm(cut, np.ones(len(stratum), dtype=bool))), tuple(by_stratum)


def _by_arm(cut: DataCut, among: Flags) -> list[ArmCounts]:
    tally = cut.tally
    pending = endpoint_of(cut.protocol).pending(cut.subjects, cut.cutoff)
    found = []
    for arm, name in enumerate(cut.protocol.arms):
        members = among & (cut.arms == arm)
        counted = members & tally.counted
        has_outcomes = tally.outcomes is not None
        outcomes = np.empty(0) if tally.outcomes is None else tally.outcomes[counted]
        found.append(
            ArmCounts(
                arm=name,
                randomized=int(members.sum()),
                events=int(counted.sum()),
                dropouts=int(tally.dropped_out[members].sum()),
                mean=outcomes.mean() if len(outcomes) else None,
                sd=outcomes.std(ddof=1) if len(outcomes) > 1 else None,
                pending_events=None if has_outcomes else int(pending[members].sum()),
                missing_outcomes=int((members & ~counted).sum()) if has_outcomes else None,
            )
        )
    return found
