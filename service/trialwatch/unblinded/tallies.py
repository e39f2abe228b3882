"""A cut, counted by arm."""

import numpy as np
import pandas as pd

from trialstats.results import Flags
from trialwatch.unblinded.cut import Cut
from trialwatch.views.closed import ArmTally, StratumTally


def tallies(cut: Cut) -> tuple[tuple[ArmTally, ...], tuple[StratumTally, ...]]:
    """Over all subjects, and within each stratum."""
    stratum, names = pd.factorize(cut.subjects["stratum_name"], sort=True)
    by_stratum = [
        StratumTally(**dict(each), stratum=name)
        for number, name in enumerate(names if cut.protocol.endpoint.strata else [])
        for each in _by_arm(cut, stratum == number)
    ]
    return tuple(_by_arm(cut, np.ones(len(stratum), dtype=bool))), tuple(by_stratum)


def _by_arm(cut: Cut, among: Flags) -> list[ArmTally]:
    tally = cut.tally

    def summary(known: Flags) -> dict[str, float]:
        outcomes = np.empty(0) if tally.outcomes is None else tally.outcomes[known]
        spread = {"sd": outcomes.std(ddof=1)} if len(outcomes) > 1 else {}
        return {"mean": outcomes.mean(), **spread} if len(outcomes) else {}

    return [
        ArmTally(
            arm=name,
            randomized=int(members.sum()),
            events=int(tally.counted[members].sum()),
            dropouts=int(tally.dropped_out[members].sum()),
            **summary(members & tally.counted),
        )
        for arm, name in enumerate(cut.protocol.arms)
        for members in [among & (cut.arms == arm)]
    ]
