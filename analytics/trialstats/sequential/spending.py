"""Solving error-spending bounds look by look, from the paths that have not yet stopped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from trialstats.results import Floats
from trialstats.sequential.recursion import Paths


@dataclass(frozen=True)
class SpendTo:
    """In place of a bound: the one that brings the error spent up to `cumulative`."""

    cumulative: float


Rule = float | SpendTo


def z_of_tail(probability: float) -> float:
    """The z that a standard normal exceeds with a probability. Infinite if that is not above 0."""
    return -float(ndtri(probability)) if probability > 0 else math.inf


def solve_bounds(
    information: Floats,
    efficacy: Sequence[Rule],
    futility: Sequence[Rule],
    *,
    sides: int,
    binding: bool,
    drift: float,
) -> tuple[Floats, Floats]:
    """The lower and upper bounds that follow one rule each a look (Jennison and Turnbull 2000).

    Efficacy rules spend one side's alpha under the null; futility rules spend beta at `drift`.
    A futility bound never exceeds the efficacy bound.
    """
    lower, upper = np.empty((2, len(information)))
    null = Paths.start(0.0) if _any_spend(efficacy) else None
    alternative = Paths.start(drift) if _any_spend(futility) else None
    alpha_spent = beta_spent = 0.0
    for k, now in enumerate(information):
        upper[k], alpha_spent = _upper(null, now, efficacy[k], alpha_spent)
        rule = futility[k]
        if isinstance(rule, SpendTo):
            assert alternative is not None
            lower[k] = alternative.lower_bound(now, rule.cumulative - beta_spent)
            if rule.cumulative - beta_spent >= alternative.mass.sum():
                lower[k] = upper[k]
            beta_spent = rule.cumulative
        else:
            lower[k] = -upper[k] if sides == 2 else rule
            beta_spent += alternative.below(now, lower[k]) if alternative else 0
        lower[k] = min(lower[k], upper[k])
        if k + 1 == len(information):
            break
        if null is not None:
            obeyed = lower[k] if binding or sides == 2 else -math.inf
            null = null.advance(now, obeyed, upper[k], information[k + 1])
        if alternative is not None:
            alternative = alternative.advance(now, lower[k], upper[k], information[k + 1])
    return lower, upper


def _upper(null: Paths | None, information: float, rule: Rule, spent: float) -> tuple[float, float]:
    """A look's efficacy bound, and the alpha spent after it."""
    if isinstance(rule, SpendTo):
        assert null is not None
        return null.upper_bound(information, rule.cumulative - spent), max(rule.cumulative, spent)
    return rule, spent + (null.above(information, rule) if null else 0.0)


def _any_spend(rules: Sequence[Rule]) -> bool:
    return any(isinstance(rule, SpendTo) for rule in rules)
