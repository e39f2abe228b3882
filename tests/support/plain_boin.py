"""BOIN as Liu and Yuan (2015) state it, one trial at a time and with no code of ours."""

import functools
from collections import Counter

from scipy import stats

# The decision table of the R package BOIN for a target of 0.3, by the subjects at a dose.
ESCALATE_AT = {3: 0, 6: 1, 9: 2, 12: 2, 15: 3}
DEESCALATE_AT = {3: 2, 6: 3, 9: 4, 12: 5, 15: 6}
ELIMINATE_AT = {3: 3, 6: 4, 9: 5, 12: 7, 15: 8}


def isotonic(subjects, toxicities):
    """The largest, over lower ends, of the smallest weighted mean over upper ends."""
    rates = [(y + 0.05) / (n + 0.1) for n, y in zip(subjects, toxicities, strict=True)]
    weights = [(n + 1.1) / (p * (1 - p)) for n, p in zip(subjects, rates, strict=True)]

    def mean(low, high):
        span = range(low, high + 1)
        return sum(weights[k] * rates[k] for k in span) / sum(weights[k] for k in span)

    doses = range(len(rates))
    return [max(min(mean(i, j) for j in doses[k:]) for i in doses[: k + 1]) for k in doses]


def chosen(subjects, toxicities, open_doses, target=0.3):
    tried = [k for k in range(open_doses) if subjects[k]]
    fitted = isotonic([subjects[k] for k in tried], [toxicities[k] for k in tried])
    ranked = [
        (round(abs(p - target), 12), -k if p < target else k, k + 1)
        for k, p in zip(tried, fitted, strict=True)
    ]
    return min(ranked)[-1] if ranked else 0


def exact_behavior(rates, cohorts, start):
    """The chance of choosing each dose (0 is none) and each one's mean size, over every path."""
    selection, sizes = Counter(), [0.0] * len(rates)
    chance_of = functools.cache(lambda count, dose: stats.binom.pmf(count, 3, rates[dose]))

    def treat(n, y, dose, open_doses, left, chance):
        if not (left and open_doses):
            selection[chosen(n, y, open_doses)] += chance
            return
        sizes[dose] += 3 * chance
        for count in range(4):
            now_n, now_y = list(n), list(y)
            now_n[dose] += 3
            now_y[dose] += count
            still_open = dose if now_y[dose] >= ELIMINATE_AT[now_n[dose]] else open_doses
            following = dose
            if now_y[dose] <= ESCALATE_AT[now_n[dose]] and dose + 1 < still_open:
                following += 1
            elif now_y[dose] >= DEESCALATE_AT[now_n[dose]] and dose > 0:
                following -= 1
            treat(now_n, now_y, following, still_open, left - 1, chance * chance_of(count, dose))

    treat([0] * len(rates), [0] * len(rates), start - 1, len(rates), cohorts, 1.0)
    return selection, sizes
