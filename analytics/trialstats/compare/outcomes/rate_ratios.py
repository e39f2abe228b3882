"""The `mantel-haenszel` calculator: a risk ratio or an odds ratio that is common to the strata."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from trialstats.arguments import Confidence, Sides, checked
from trialstats.compare.outcomes.estimates import LogRatio, RatioResult, RatioScore
from trialstats.compare.outcomes.inputs import BinaryOutcome, NullRatio, checked_binary_sample
from trialstats.compare.risk_sets import Arm, Stratum
from trialstats.compare.samples import OutcomeSample
from trialstats.compare.significance import HigherIsBetter
from trialstats.results import Floats

RatioMeasure = Literal["ratio", "odds-ratio"]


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
        d, c, b, a = counts[counts.any(axis=2).all(axis=1)].reshape(-1, 4).T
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
        """The score test of Miettinen and Nurminen (1985), or None if it has no variance.

        At a null ratio of 1 it is the Mantel-Haenszel test, by either measure.
        """
        treated, controls, ones = self.a + self.b, self.c + self.d, self.a + self.c
        n = treated + controls
        if measure == "ratio":
            linear = null_ratio * (treated + self.c) + controls + self.a
            control_rate = _lesser_root(n * null_ratio, linear, ones)
            treated_rate = null_ratio * control_rate
            weights = treated * controls / n
            score = weights @ (self.a / treated - null_ratio * self.c / controls)
            slope = weights @ treated_rate
            variances = weights**2 * treated_rate * (1 - treated_rate) / treated
            variances += (weights * null_ratio) ** 2 * control_rate * (1 - control_rate) / controls
        else:
            linear = null_ratio * (treated + ones) + controls - ones
            expected = _lesser_root(null_ratio - 1, linear, null_ratio * treated * ones)
            fitted = [expected, treated - expected, ones - expected, controls - ones + expected]
            varies = (ones > 0) & (ones < n)
            score = (self.a - expected)[varies].sum()
            variances = varies / (1 / np.clip(fitted, 1e-100, None)).sum(axis=0)
            slope = variances.sum()
        variance = float(variances @ (n / (n - 1)))
        if variance <= 1e-12 * min(null_ratio, 1) ** 2:
            return None
        return RatioScore(float(score) / math.sqrt(variance), float(slope) ** 2 / variance)


def _lesser_root(quadratic: Floats | float, linear: Floats, constant: Floats) -> Floats:
    """The least root from 0 up of quadratic x^2 - linear x + constant, without cancellation."""
    root = np.sqrt((linear**2 - 4 * quadratic * constant).clip(min=0))
    is_rising = linear > 0  # as it must be unless `quadratic` is negative
    above = np.where(is_rising, 2 * constant, linear - root)
    return np.asarray(above / np.where(is_rising, linear + root, 2 * quadratic))
