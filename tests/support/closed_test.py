"""A slow closed test of a graph, which shares no formula with the code that it checks."""

from itertools import combinations

import numpy as np


def random_graph(rng, size):
    """Weights and transitions with some zeros, and some rows that lose weight."""

    def shares(allowed):
        drawn = rng.random(size) * allowed * (rng.random(size) < 0.7)
        return drawn / (drawn.sum() or 1) * rng.choice([1, 1, 0.8])

    return shares(np.ones(size)), np.array([shares(1 - row) for row in np.eye(size)])


def weights_within(members, weights, transitions):
    """The weights of an intersection: where a walk on the graph first meets one of its members."""
    inside = np.isin(np.arange(len(weights)), members)
    step = np.where(inside[:, None], np.eye(len(weights)), transitions)
    return (weights @ np.linalg.matrix_power(step, 2**16)) * inside


def intersections(size):
    return [each for count in range(1, size + 1) for each in combinations(range(size), count)]


def closed_test(weights, transitions, crosses):
    """Which are rejected, where `crosses(j, weight)` tests one hypothesis at a share of alpha."""
    rejected = [True] * len(weights)
    for members in intersections(len(weights)):
        within = weights_within(members, weights, transitions)
        if not any(within[j] > 0 and crosses(j, within[j]) for j in members):
            for j in members:
                rejected[j] = False
    return rejected
