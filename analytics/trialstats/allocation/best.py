"""The posterior probability that each arm is the best (Thall and Wathen 2007), by quadrature."""

import numpy as np

from trialstats.allocation.posteriors import LogLifetime, LogOdds, Posterior, StudentMean
from trialstats.allocation.rules import Prior
from trialstats.compare.summaries import Summaries, shares
from trialstats.quadrature import unit_rule
from trialstats.results import Flags, Floats

# Where panels end, in standard deviations from a posterior's mode.
_FINE_DEPTHS = np.concatenate([np.arange(0.25, 8, 0.25), np.arange(8, 39)])
_ROUGH_DEPTHS = np.array([1.2, 2.4, 3.8, 5.5])
_FINE_PANEL_NODES = 8
_ROUGH_PANEL_NODES = 4
_AT_ONCE = 500_000  # values of a posterior held in memory


def probability_best(
    arms: Summaries, competing: Flags, prior: Prior, *, higher_is_better: bool, rough: bool = False
) -> Floats:
    """The probability that each competing arm is the best of them, and 0 for the other arms.

    All arms share one set of panels, cut at the landmarks of every posterior, so that a narrow
    one is resolved beside a wide one and tiny probabilities keep their digits.
    """
    one_side = _ROUGH_DEPTHS if rough else _FINE_DEPTHS
    nodes = _ROUGH_PANEL_NODES if rough else _FINE_PANEL_NODES
    depths = np.concatenate([-one_side[::-1], [0], one_side])
    lowest_wins = arms.endpoint == "survival" and not higher_is_better
    arm_count = competing.shape[-1]

    def by_trial(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, competing.shape).reshape(-1, arm_count, 1)

    family, parameters = _posterior_parameters(arms, competing, prior, higher_is_better)
    parameters = tuple(by_trial(parameter) for parameter in parameters)
    competes = competing.reshape(-1, arm_count, 1)
    batch_size = max(1, _AT_ONCE // (arm_count**2 * len(depths) * nodes))
    probabilities = np.empty(competes.shape[:2])
    for start in range(0, len(competes), batch_size):
        batch = slice(start, start + batch_size)
        posterior = family(*(parameter[batch] for parameter in parameters))
        probabilities[batch] = _integrate(
            posterior, competes[batch], depths, nodes, lowest_wins=lowest_wins
        )
    return shares(probabilities).reshape(competing.shape)


def _posterior_parameters(
    arms: Summaries, competing: Flags, prior: Prior, higher_is_better: bool
) -> tuple[type[Posterior], tuple[Floats, ...]]:
    """The class of the arms' posteriors, and its arguments."""
    if arms.endpoint == "binary":
        a = (prior.a or 1) + arms.events
        b = (prior.b or 1) + (arms.subjects - arms.events)
        return LogOdds, ((a, b) if higher_is_better else (b, a))
    if arms.endpoint == "survival":
        pooled_lifetime = arms.exposure.sum(axis=-1) / np.maximum(arms.events.sum(axis=-1), 1)
        prior_rate = prior.rate or np.where(pooled_lifetime > 0, pooled_lifetime, 1)[..., None]
        shape = (prior.shape or 1) + arms.events
        return LogLifetime, (shape, np.log(prior_rate + arms.exposure))
    benefit = arms.mean if higher_is_better else -arms.mean
    center = benefit - np.where(competing, benefit, -np.inf).max(axis=-1, keepdims=True)
    standard_error = np.where(arms.sd > 0, arms.sd, 1) / np.sqrt(np.maximum(arms.subjects, 1))
    # A posterior must be wide enough to lie on distinct floating-point numbers.
    scale = np.maximum(standard_error, np.maximum(1e-10 * np.abs(center), 1e-200))
    freedom = np.maximum(arms.subjects - 1, 1)
    return StudentMean, (center, scale, freedom)


def _integrate(
    posterior: Posterior, competing: Flags, depths: Floats, nodes: int, *, lowest_wins: bool
) -> Floats:
    """By trial and arm, the integral of its density times the probability of beating the rest."""
    trials = len(competing)
    unit_points, unit_weights = unit_rule(nodes)
    edges = np.sort(posterior.landmarks(depths).reshape(trials, -1, 1), axis=1)
    widths = np.diff(edges, axis=1)
    points = (edges[:, :-1] + widths * unit_points).reshape(trials, 1, -1)
    weights = (widths * unit_weights).reshape(trials, 1, -1)
    mass = shares(np.exp(posterior.log_density(points)) * weights)
    beaten = 1 - posterior.cdf(points) if lowest_wins else posterior.cdf(points)
    beaten = np.where(competing, np.maximum(beaten, 1e-300), 1)
    others_beaten = beaten.prod(axis=1, keepdims=True) / beaten
    return np.asarray((competing * mass * others_beaten).sum(axis=-1))
