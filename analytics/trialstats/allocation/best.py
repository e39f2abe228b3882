"""The posterior probability that each arm is the best (Thall and Wathen 2007), by quadrature."""

import numpy as np

from trialstats.allocation.posteriors import LogLifetime, LogOdds, Posterior, StudentMean
from trialstats.allocation.rules import Prior
from trialstats.compare.summaries import Summaries, shares
from trialstats.quadrature import unit_rule
from trialstats.results import Flags, Floats

# Where panels end, in standard deviations from a posterior's mode, and the nodes in a panel.
_FINE = np.concatenate([np.arange(0.25, 8, 0.25), np.arange(8, 39)]), 8
_ROUGH = np.array([1.2, 2.4, 3.8, 5.5]), 4
_AT_ONCE = 500_000  # values of a posterior held in memory


def probability_best(
    arms: Summaries, competing: Flags, prior: Prior, *, higher_is_better: bool, rough: bool = False
) -> Floats:
    """0 for an arm that does not compete.

    All arms share one set of panels, cut at the landmarks of every posterior, so that a narrow
    one is resolved beside a wide one and tiny probabilities keep their digits.
    """
    depths, nodes = _ROUGH if rough else _FINE
    depths, count = np.concatenate([-depths[::-1], [0], depths]), competing.shape[-1]
    family, parameters = _posteriors(arms, competing, prior, higher_is_better)
    columns = [np.broadcast_to(each, competing.shape).reshape(-1, count, 1) for each in parameters]
    entered = competing.reshape(-1, count, 1)
    batch = max(1, _AT_ONCE // (count**2 * len(depths) * nodes))
    shortest = arms.endpoint == "survival" and not higher_is_better
    chances = np.empty(entered.shape[:2])
    for start in range(0, len(entered), batch):
        part = slice(start, start + batch)
        posterior = family(*(each[part] for each in columns))
        chances[part] = _integrated(posterior, entered[part], depths, nodes, least=shortest)
    return shares(chances).reshape(competing.shape)


def _posteriors(
    arms: Summaries, competing: Flags, prior: Prior, higher_is_better: bool
) -> tuple[type[Posterior], tuple[Floats, ...]]:
    if arms.endpoint == "binary":
        a, b = (prior.a or 1) + arms.events, (prior.b or 1) + (arms.subjects - arms.events)
        return LogOdds, (a, b) if higher_is_better else (b, a)
    if arms.endpoint == "survival":
        usual = arms.exposure.sum(axis=-1) / np.maximum(arms.events.sum(axis=-1), 1)
        rate = prior.rate or np.where(usual > 0, usual, 1)[..., None]
        return LogLifetime, ((prior.shape or 1) + arms.events, np.log(rate + arms.exposure))
    benefit = arms.mean if higher_is_better else -arms.mean
    center = benefit - np.where(competing, benefit, -np.inf).max(axis=-1, keepdims=True)
    error = np.where(arms.sd > 0, arms.sd, 1) / np.sqrt(np.maximum(arms.subjects, 1))
    # A posterior must be wide enough to lie on distinct floating-point numbers.
    scale = np.maximum(error, np.maximum(1e-10 * np.abs(center), 1e-200))
    return StudentMean, (center, scale, np.maximum(arms.subjects - 1, 1))


def _integrated(
    posterior: Posterior, competing: Flags, depths: Floats, nodes: int, *, least: bool
) -> Floats:
    trials, (points, weights) = len(competing), unit_rule(nodes)
    edges = np.sort(posterior.landmarks(depths).reshape(trials, -1, 1), axis=1)
    widths = np.diff(edges, axis=1)
    x = (edges[:, :-1] + widths * points).reshape(trials, 1, -1)
    mass = shares(np.exp(posterior.log_density(x)) * (widths * weights).reshape(trials, 1, -1))
    beaten = 1 - posterior.below(x) if least else posterior.below(x)
    below = np.where(competing, np.maximum(beaten, 1e-300), 1)
    others = below.prod(axis=1, keepdims=True) / below
    return np.asarray((competing * mass * others).sum(axis=-1))
