"""A treatment effect's estimate, with its two-sided test and confidence interval."""

from scipy.special import stdtr, stdtrit

from trialstats.compare.significance import critical_z, p_value_of
from trialstats.results import Result


class Effect(Result):
    """The sign is that of experimental less control, whichever way benefit lies.

    Data that show no variance give only the estimate, and a standard error of 0.
    """

    estimate: float
    standard_error: float
    statistic: float | None = None
    p_value: float | None = None
    interval: tuple[float, float] | None = None


def tested_effect(
    estimate: float, error: float, freedom: float | None, confidence: float
) -> Effect:
    """The estimate with its t test and interval. Without degrees of freedom they are normal."""
    if error < 1e-150:
        return Effect(estimate=estimate, standard_error=0)
    statistic = estimate / error
    half_width = error * critical_value(confidence, freedom)
    return Effect(
        estimate=estimate,
        standard_error=error,
        statistic=statistic,
        p_value=2 * stdtr(freedom, -abs(statistic)) if freedom else p_value_of(statistic, 2),
        interval=(estimate - half_width, estimate + half_width),
    )


def critical_value(confidence: float, freedom: float | None) -> float:
    """Half the width of a two-sided interval, in standard errors."""
    return -float(stdtrit(freedom, (1 - confidence) / 2)) if freedom else critical_z(confidence)
