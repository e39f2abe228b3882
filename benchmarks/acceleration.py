"""Ten designs of Garcia (2015), in which the ratio changes while prognosis drifts.

Their second period's size depends on the first, which no protocol states, so the trials are laid
out here. The allocation rule and the tests are those of the simulator. The expected figures are
from an independent simulation; a star marks one that is missed.
"""

import sys

import numpy as np
from scipy.special import ndtri

from trialstats.allocation.ratios import allocate
from trialstats.allocation.rules import AllocationRule
from trialstats.compare.by_period import combination_z, stratified
from trialstats.compare.strata import StratumSummaries, means_z
from trialstats.compare.summaries import Summaries
from trialstats.simulation.log_rank import BatchLogRank

CRITICAL, BATCH = -ndtri(0.025), 2000
COLUMNS = (
    *("accelerated", "naive rejection", "naive bias", "efficient rejection", "efficient bias"),
    *("sample-size rejection", "sample-size bias", "combination rejection"),
)
# Experimental arms, effect, trend and threshold; and the figures expected.
CONTINUOUS = [
    ((1, 0, 1 / 125, 99), (0, 0.0037, 0, 0.0244, 0, 0.0244, 0, 0.0244)),
    ((1, 0, 0, 1.35), (0.090, 0.0285, 0.0034, 0.0299, 0.0048, 0.0254, 0.0025, 0.0252)),
    ((1, 0, 1 / 1000, 1.35), (0.089, 0.0477, 0.0078, 0.0299, 0.0052, 0.0252, 0.0030, 0.0251)),
    ((1, 0, 1 / 500, 0.8), (0.210, 0.1013, 0.0264, 0.0276, 0.0085, 0.0250, 0.0045, 0.0249)),
    ((1, 0, 1 / 125, 0.8), (0.190, 0.1900, 0.0799, 0.0274, 0.0081, 0.0246, 0.0043, 0.0246)),
    ((1, 0.32, 0, 1.35), (0.821, 0.851, 0.0056, 0.834, 0.0080, 0.798, 0.0043, 0.797)),
    ((1, 0.32, 1 / 500, 1.35), (0.817, 0.919, 0.0852, 0.833, 0.0076, 0.797, 0.0038, 0.796)),
    ((4, 0, 1 / 1000, 0.8), (0.210, 0.072, 0.032, 0.025, 0.004, 0.026, 0.002, 0.026)),
]
SURVIVAL = [(0, (0.089, 0.010, 0.013, 0.022, 0)), (-0.4, (0.693, 0.693, 0.103, 0.883, 0.006))]


def blocks(rng, trials, block, count):
    return rng.permuted(np.tile(block, (trials, count, 1)), axis=2).reshape(trials, -1)


def summarized(values, arms, count):
    groups = (np.arange(len(values))[:, None] * count + arms).ravel()
    found = Summaries.of_outcomes("continuous", values.ravel(), groups, len(values) * count)
    return found.shaped(len(values), count)


def pair(periods):
    """The control's and the first arm's, by trial and period."""
    fields = [[getattr(each, name) for each in periods] for name in ("subjects", "mean", "sd")]
    return [Summaries.continuous(*np.array(fields)[..., arm].transpose(0, 2, 1)) for arm in (0, 1)]


def continuous(rng, arms, effect, trend, threshold):
    """The first experimental arm's results. Its second period comes after that of any promising."""

    def outcomes(assigned, before):
        order = before + 1 + np.arange(assigned.shape[1])
        return effect * (assigned == 1) + trend * order + rng.normal(size=assigned.shape)

    early_arms = blocks(rng, BATCH, np.arange(arms + 1), 100)
    early = outcomes(early_arms, 0)
    rule = AllocationRule(family="acceleration", threshold_z=threshold)
    promising = allocate(summarized(early, early_arms, arms + 1), True, rule).promising
    for count, own in np.unique([promising.sum(axis=1), promising[:, 1]], axis=1).T:
        rows = (promising.sum(axis=1) == count) & (promising[:, 1] == own)
        together = count if own else arms - count
        block = [0] * together + [1] * 4 + [2] * 4 * (together - 1) if count else range(arms + 1)
        late_arms = np.minimum(blocks(rng, rows.sum(), np.array(block), 25 if count else 100), 2)
        late = outcomes(late_arms, early.shape[1] + 125 * count * (not own))
        parts = [(early[rows], np.minimum(early_arms[rows], 2)), (late, late_arms)]
        lumped = pair([summarized(*map(np.hstack, zip(*parts, strict=True)), 3)])
        cells = StratumSummaries(
            *(np.array([getattr(a, k) for a in lumped]) for k in ("subjects", "mean", "squares"))
        )
        found = [np.full(rows.sum(), own), means_z(cells, 1, 0, stratified=True) > CRITICAL]
        found.append(cells.estimates - effect)
        for weighting in ("efficient", "sample-size"):
            test = stratified(
                *pair([summarized(*each, 3) for each in parts]), weighting=weighting, sd=1
            )
            found += [test.z > CRITICAL, test.estimate - effect]
        yield np.array([*found, combination_z(test.period_z, [0.5, 1]) > CRITICAL])


def survival(rng, log_ratio, subjects=3482):
    entry, luck = np.sort(rng.random((BATCH, subjects))), rng.exponential(size=(BATCH, subjects))
    everyone, order = np.ones(BATCH, bool), np.arange(subjects)

    def seen(treated, events):
        length = luck / ((0.25 + (order + 1) / 250) * np.exp(log_ratio * treated))
        cutoff = np.partition(entry + length, events - 1)[:, [events - 1]]
        time = np.minimum(length, cutoff - entry).clip(min=0).astype(np.float32)
        return cutoff, (time, entry + length <= cutoff, treated)

    treated = blocks(rng, BATCH, [False, True], subjects // 2)
    cutoff, data = seen(treated, 88)
    estimate, information = BatchLogRank.of(*data).cox_estimate(everyone)
    later = (entry > cutoff) & (-estimate * information**0.5 > 1.35)[:, None]
    uneven = blocks(rng, BATCH, [False] + [True] * 4, subjects // 5 + 1)
    uneven = np.take_along_axis(uneven, (later.cumsum(axis=1) - 1).clip(min=0), axis=1)
    _, data = seen(np.where(later, uneven, treated), 263)
    naive, information = BatchLogRank.of(*data).cox_estimate(everyone)
    by_period = BatchLogRank.of(*data, later.astype(np.int32))
    found = [later.any(axis=1), -naive * information**0.5 > CRITICAL, naive - log_ratio]
    yield np.array(
        [*found, by_period.z() > CRITICAL, by_period.cox_estimate(everyone)[0] - log_ratio]
    )


def main():
    rng, missed = np.random.default_rng(0), 0
    rows = [(continuous, given, expected, 100_000, 0.002) for given, expected in CONTINUOUS]
    rows += [(survival, (given,), expected, 12_000, 0.012) for given, expected in SURVIVAL]
    print(f"| Row | {' | '.join(COLUMNS)} |")
    for number, (design, given, expected, trials, slack) in enumerate(rows, start=1):
        values = np.hstack([part for _ in range(trials // BATCH) for part in design(rng, *given)])
        means, errors = values.mean(axis=1), values.std(axis=1) / trials**0.5
        off = ~(np.abs(means - expected) <= 3 * errors + slack)
        cells = [
            f"{m:.4f} / {e:g}{'*' * bool(o)}" for m, e, o in zip(means, expected, off, strict=True)
        ]
        print(f"| {number} | {' | '.join(cells)} |")
        missed += off.sum()
    print(f"Figures outside three standard errors and the allowance: {missed}")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
