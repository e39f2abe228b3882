"""The win ratio from a table of all pairs, as its definition reads."""

import numpy as np


def beats(outcome):
    """Whether the subject of each row beats that of each column. NaN compares with nothing."""
    if "value" in outcome:
        value = np.asarray(outcome["value"], dtype=float)
        return (
            value[:, None] > value
            if outcome.get("higher_is_better", True)
            else value[:, None] < value
        )
    time, event = np.asarray(outcome["time"]), np.asarray(outcome["event"], dtype=bool)
    outlasts = event & ((time[:, None] > time) | ((time[:, None] == time) & ~event[:, None]))
    return outlasts if outcome.get("higher_is_better", True) else outlasts.T


def all_pairs(arm, outcomes):
    arm = np.asarray(arm, dtype=bool)
    n = len(arm)
    result = np.zeros((n, n), dtype=np.int8)  # the deciding outcome, negative for a loss
    for level, outcome in enumerate(outcomes, start=1):
        won = beats(outcome) & (result == 0)
        result[won] = level
        result[won.T] = -level
    between = result[arm][:, ~arm]
    won, lost = (between > 0).sum(), (between < 0).sum()
    shares = (between > 0) / won - (between < 0) / lost
    scores = np.sign(result).sum(axis=1, dtype=float)
    levels = range(1, len(outcomes) + 1)
    return {
        "wins": [(between == level).sum() for level in levels],
        "losses": [(between == -level).sum() for level in levels],
        "ties": (between == 0).sum(),
        "net_benefit": (won - lost) / between.size,
        "estimate": won / lost,
        "standard_error": np.sqrt(
            (shares.sum(axis=0) ** 2).sum() + (shares.sum(axis=1) ** 2).sum()
        ),
        "z": (won - lost) / np.sqrt(between.size * (scores**2).sum() / (n * (n - 1))),
    }
