"""The search for two-stage rules with nothing skipped, to check and to time the real one."""

import numpy as np
from scipy.stats import binom


def feasible_rules(null_rate, target_rate, alpha, power, max_subjects, efficacy_stop=False):
    """Rows of (expected size, n, n1, r1, e1, r), each with its smallest r. e1 > n1 is never."""
    rates = np.array([null_rate, target_rate])[:, None, None]
    for n in range(2, max_subjects + 1):
        for n1 in range(1, n):
            x = np.arange(n1 + 1)[:, None]
            first = binom.pmf(x, n1, rates)
            both = first * binom.sf(np.arange(n) - x, n - n1, rates)
            for r1 in range(n1):
                for e1 in range(r1 + 2 if efficacy_stop else n1 + 1, n1 + 2):
                    success = both[:, r1 + 1 : e1, r1:].sum(axis=1) + first[:, e1:].sum(axis=1)
                    if (fits := (success[0] <= alpha) & (success[1] >= power)).any():
                        going_on = first[: 1 + efficacy_stop, r1 + 1 : e1].sum(axis=1).mean()
                        yield n1 + going_on * (n - n1), n, n1, r1, e1, r1 + int(fits.argmax())
