"""The `proportional-odds` calculator."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Confidence, Number, Sides, checked
from trialstats.compare.outcomes.cumulative_logit import fit_cumulative_logit
from trialstats.compare.outcomes.estimates import RatioResult
from trialstats.compare.outcomes.inputs import NullRatio, NumericCovariates, checked_sample
from trialstats.compare.risk_sets import Arm, Stratum
from trialstats.compare.significance import HigherIsBetter


class ProportionalOdds(RatioResult):
    """`estimate` is the odds ratio of a higher level, whichever end is the better one.

    If any term has no estimate, as under separation, `converged` is false and there are no figures.
    """

    converged: bool
    log_likelihood: float | None = None


@checked
def proportional_odds(
    *,
    outcome: Annotated[
        Sequence[Number], Field(description="Each subject's level. Only the order matters.")
    ],
    arm: Arm,
    stratum: Stratum = None,
    covariates: NumericCovariates = None,
    higher_is_better: HigherIsBetter = True,
    margin: NullRatio = 1.0,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> ProportionalOdds:
    """The common odds ratio of an ordinal outcome, with strata and covariates (McCullagh 1980).

    The standard error is from the observed information, as in R's clm and polr.
    """
    fit = fit_cumulative_logit(checked_sample(outcome, arm, stratum, covariates))
    if not (fit and fit.converged):
        return ProportionalOdds(converged=False)
    z = fit.odds_ratio.z_against(margin)
    tested = RatioResult.of(fit.odds_ratio, z, higher_is_better, sides, confidence)
    return ProportionalOdds(**dict(tested), converged=True, log_likelihood=fit.log_likelihood)
