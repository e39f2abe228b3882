"""The `mantel-haenszel` calculator: a risk ratio or an odds ratio that is common to the strata."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import gammaln

from trialstats.arguments import Confidence, Sides, checked
from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.outcomes.estimates import LogRatio, RatioResult, RatioScore
from trialstats.compare.outcomes.inputs import BinaryOutcome, NullRatio, checked_binary_sample
from trialstats.compare.risk_sets import Arm, Stratum
from trialstats.compare.samples import OutcomeSample
from trialstats.compare.significance import HigherIsBetter
from trialstats.results import Floats
from trialstats.roots import root_within

RatioMeasure = Literal["ratio", "odds-ratio"]
_LARGEST_LOG_RATIO = 15.0


@checked
def mantel_haenszel(
    *,
    outcome: BinaryOutcome,
    arm: Arm,
    stratum: Stratum = None,
    measure: Annotated[RatioMeasure, Field(description="ratio or odds-ratio.")] = "ratio",
    higher_is_better: HigherIsBetter = True,
    margin: NullRatio = 1.0,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> RatioResult:
    """The risk ratio or the odds ratio over strata, of Mantel and Haenszel (1959).

    At a margin of 1, z is that of their test, which needs no estimate. At any other it is Wald's.
    Nothing is added to an empty cell, and there is no correction for continuity.
    """
    tables = StratumTables.of(checked_binary_sample(outcome, arm, stratum))
    z = tables.z_against(measure, margin)
    return RatioResult.of(tables.log_ratio(measure), z, higher_is_better, sides, confidence)


@dataclass(frozen=True)
class StratumTables:
    """The two-by-two tables of the strata that have both arms.

    Outcomes of 1 and 0 count a and b in the experimental arm, and c and d in the control.
    """

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @classmethod
    def of(cls, sample: OutcomeSample) -> Self:
        cell = 4 * sample.stratum + 2 * sample.arm + (sample.outcome == 1)
        cells = 4 * (int(sample.stratum.max(initial=0)) + 1)
        counts = np.bincount(cell, minlength=cells).reshape(-1, 2, 2).astype(float)
        d, c, b, a = counts[counts.sum(axis=2).min(axis=1) > 0].reshape(-1, 4).T
        return cls(a, b, c, d)

    def log_ratio(self, measure: RatioMeasure) -> LogRatio | None:
        """The estimate, or None if it would be 0 or infinite.

        Its variance is that of Greenland and Robins (1985), or for an odds ratio that of Robins,
        Breslow and Greenland (1986).
        """
        a, b, c, d = self.a, self.b, self.c, self.d
        n = a + b + c + d
        if measure == "ratio":
            above, below = a * (c + d) / n, c * (a + b) / n
        else:
            above, below = a * d / n, b * c / n
        if not (above.any() and below.any()):
            return None
        if measure == "ratio":
            spread = ((a + b) * (c + d) * (a + c) - a * c * n) / n**2
            variance = spread.sum() / (above.sum() * below.sum())
        else:
            agreeing = (a + d) / n
            shares = above / above.sum() + below / below.sum()
            variance = shares @ (agreeing / above.sum() + (1 - agreeing) / below.sum()) / 2
        return LogRatio(math.log(above.sum() / below.sum()), math.sqrt(variance))

    def z_against(self, measure: RatioMeasure, null_ratio: float) -> float | None:
        """The statistic for a ratio above the null one: the score's at 1, and otherwise Wald's."""
        if null_ratio == 1:
            score = self.score(measure, 1.0)
            return score.z if score else None
        ratio = self.log_ratio(measure)
        return ratio.z_against(null_ratio) if ratio else None

    def score(self, measure: RatioMeasure, null_ratio: float) -> RatioScore | None:
        """The score test against a ratio, or None if it has no variance.

        At a null ratio of 1 it is the Mantel-Haenszel test, by either measure.
        """
        if not len(self.a):
            return None
        moments = self._risk_moments if measure == "ratio" else self._odds_moments
        score, variance, slope = moments(null_ratio)
        if variance <= 1e-12 * min(null_ratio, 1 / null_ratio) ** 2:
            return None
        return RatioScore(score / math.sqrt(variance), slope**2 / variance)

    def _risk_moments(self, ratio: float) -> tuple[float, float, float]:
        """The score, its variance and its slope in the log ratio (Miettinen and Nurminen 1985)."""
        treated, controls, ones = self.a + self.b, self.c + self.d, self.a + self.c
        n = treated + controls
        # The likeliest control rate under that ratio is the lesser root of a quadratic.
        linear = ratio * (treated + self.c) + controls + self.a
        root = np.sqrt((linear**2 - 4 * n * ratio * ones).clip(min=0))
        control_rate = 2 * ones / (linear + root)
        treated_rate = ratio * control_rate
        weights = treated * controls / n
        variances = treated_rate * (1 - treated_rate) / treated
        variances += ratio**2 * control_rate * (1 - control_rate) / controls
        return (
            float(weights @ (self.a / treated - ratio * self.c / controls)),
            float(weights**2 @ (variances * n / (n - 1))),
            float(weights @ treated_rate),
        )

    def _odds_moments(self, ratio: float) -> tuple[float, float, float]:
        """The same for an odds ratio, given each table's margins, so that strata may be sparse."""
        least = -np.minimum(self.a, self.d)
        widths = (np.minimum(self.b, self.c) - least + 1).astype(int)
        starts = widths.cumsum() - widths
        table = np.repeat(np.arange(len(widths)), widths)
        excess = np.arange(len(table)) + (least - starts)[table]  # of each possible a, over a
        cells = np.array([self.a, self.d, self.b, self.c])[:, table]
        cells += np.outer([1, 1, -1, -1], excess)
        logs = excess * math.log(ratio) - gammaln(cells + 1).sum(axis=0)
        chances = np.exp(logs - np.maximum.reduceat(logs, starts)[table])
        chances /= np.add.reduceat(chances, starts)[table]
        means = np.add.reduceat(chances * excess, starts)
        variance = float(chances @ (excess - means[table]) ** 2)
        return 0.0 - float(means.sum()), variance, variance


@dataclass(frozen=True)
class RatioScoreTest(InvertibleTest):
    """The Mantel-Haenszel test as a score test of any ratio. `sign` is 1 if a higher is better."""

    tables: StratumTables
    measure: RatioMeasure
    sign: int
    ratio: LogRatio

    def z_at(self, effect: float) -> float:
        log_ratio = min(max(self.sign * effect, -_LARGEST_LOG_RATIO), _LARGEST_LOG_RATIO)
        score = self.tables.score(self.measure, math.exp(log_ratio))
        if score is None:
            return (self.sign * self.ratio.value - effect) / self.ratio.standard_error
        return self.sign * score.z

    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        """On the line through the observed z and estimate, so that the two agree on a crossing."""
        z = self.z_at(0)
        slope = self.sign * self.ratio.value / z if abs(z) > 1e-6 else self.ratio.standard_error
        return bound * slope / math.sqrt(share)

    def effect_where(self, gap: Callable[[float], float]) -> float:
        estimate = self.sign * self.ratio.value
        limit = _LARGEST_LOG_RATIO
        return root_within(gap, estimate, self.ratio.standard_error, -limit, limit)
