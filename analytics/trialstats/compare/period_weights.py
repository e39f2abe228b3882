"""A log-rank test with fixed weights for the periods of response-adaptive randomization.

The periods weigh the same however their subjects were allocated. A stratified test gives a balanced
period more weight than a lopsided one. When the results so far set the balance, that raises the
type I error. Here each period's score is scaled by its permutation variance, and weighed by the sum
of the squared log-rank scores of all its subjects, which with no effect does not depend on their
arms (Simon and Simon 2011).
"""

import numpy as np

from trialstats.compare.inversion import LogRankTest
from trialstats.compare.logrank import moments_at
from trialstats.compare.risk_sets import RiskSets, SurvivalSample
from trialstats.compare.summaries import quotient
from trialstats.results import Floats


def fixed_weight_log_rank(
    pair: SurvivalSample, everyone: SurvivalSample, margin: float = 1.0
) -> LogRankTest:
    """The test of one arm against the control. `everyone` has the subjects of all the arms.

    The samples' strata are the periods, crossed with any others, and numbered alike.
    """
    assert pair.stratum is not None and everyone.stratum is not None
    count = int(everyone.stratum.max(initial=0)) + 1
    sets = pair.risk_sets
    of_everyone = _squared_scores(everyone.risk_sets, count)
    weights = period_weights(
        controls=np.bincount(pair.stratum, ~pair.arm, count).astype(float),
        treated=np.bincount(pair.stratum, pair.arm, count).astype(float),
        of_pair=_squared_scores(sets, count),
        of_everyone=of_everyone,
    )[sets.strata]
    variance = weights**2 @ moments_at(sets, 1.0)[1]
    return LogRankTest(sets, margin, weights, float(quotient(of_everyone.sum(), variance)))


def period_weights(
    controls: Floats, treated: Floats, of_pair: Floats, of_everyone: Floats
) -> Floats:
    """What each period's score is multiplied by, from its subjects and its squared scores.

    It is 0 for a period that lacks an arm.
    """
    subjects = controls + treated
    balance = quotient(controls * treated, subjects * np.maximum(subjects - 1, 0))
    return np.asarray(np.sqrt(quotient(of_everyone, balance * of_pair)))


def _squared_scores(sets: RiskSets, strata: int) -> Floats:
    """By stratum, the sum over subjects of (event less Nelson-Aalen hazard) squared."""
    deaths = sets.deaths.sum(axis=0)
    at_risk = sets.at_risk.sum(axis=0)
    return np.bincount(sets.strata, deaths * (1 - deaths / at_risk), strata).astype(float)
