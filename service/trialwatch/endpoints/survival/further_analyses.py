"""Beyond the log-rank test: medians, the restricted mean, adjustment, and informative dropout."""

import math

import numpy as np
from scipy.special import ndtr

from trialstats.compare.product_limit import kaplan_meier_of
from trialstats.compare.regression import fit_cox
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.compare.rmst import longest_horizon, restricted_mean_of
from trialstats.compare.withdrawals.imputation import ImputationStrategy, imputed_sample
from trialstats.compare.withdrawals.suspects import SuspectCensorings
from trialstats.compare.withdrawals.tipping import tipping_point_of
from trialstats.results import Flags
from trialwatch.endpoints.survival.comparison import HazardComparison
from trialwatch.feeds.frame import covariate_terms
from trialwatch.protocol.text import folded
from trialwatch.views.estimates import (
    AdjustedEffect,
    DropoutSensitivity,
    Imputation,
    RestrictedMeanDifference,
    SurvivalDetail,
    TippingAnalysis,
)

_DELTAS = (1, 1.5, 2, 3, 5, 10, 30, 100)  # times its arm's hazard, after a suspect dropout
_IMPUTATIONS = 200
_SEED = 0


def further_analyses(
    comparison: HazardComparison, arm_names: tuple[str, str], crossed_at: float | None
) -> SurvivalDetail | None:
    """Return the analyses, unless an arm has no subjects. `arm_names` has the control first."""
    sample = comparison.sample
    if sample.arm.all() or not sample.arm.any():
        return None
    fit = fit_cox(sample, {})
    proportionality = fit.proportionality if fit else None
    return SurvivalDetail(
        medians=(_median(sample, ~sample.arm), _median(sample, sample.arm)),
        proportional_hazards_p=proportionality.global_p_value if proportionality else None,
        adjusted=_adjusted_hazard_ratio(comparison),
        restricted_mean=_restricted_mean(sample, comparison.table.horizon_days),
        sensitivity=_dropout_sensitivity(comparison, arm_names, crossed_at),
    )


def _median(sample: SurvivalSample, members: Flags) -> float | None:
    return kaplan_meier_of(sample.time[members], sample.event[members]).median


def _restricted_mean(sample: SurvivalSample, planned: int | None) -> RestrictedMeanDifference:
    horizon = min(planned, longest_horizon(sample)) if planned else None
    found = restricted_mean_of(sample, horizon)
    return RestrictedMeanDifference(
        estimate=found.estimate,
        interval=found.interval,
        horizon=found.horizon,
        planned=found.horizon == planned,
        means=found.means,
    )


def _adjusted_hazard_ratio(comparison: HazardComparison) -> AdjustedEffect | None:
    covariates = comparison.table.covariates
    if not covariates or comparison.table.covariates_adjust != "estimate":
        return None
    complete, terms = covariate_terms(comparison.subjects, covariates)
    sample = comparison.sample
    strata = None if sample.stratum is None else sample.stratum[complete]
    kept = SurvivalSample(
        sample.time[complete], sample.event[complete], sample.arm[complete], strata
    )
    fit = fit_cox(kept, terms) if complete.any() and terms is not None else None
    result = fit.result() if fit else None
    return AdjustedEffect(
        estimate=result.hazard_ratio if result else None,
        interval=result.interval if result else None,
        covariates=covariates,
        left_out=int((~complete).sum()),
    )


def _dropout_sensitivity(
    comparison: HazardComparison, arm_names: tuple[str, str], crossed_at: float | None
) -> DropoutSensitivity | None:
    table = comparison.table
    if not table.suspect_dropouts:
        return None
    reasons = comparison.subjects["dropout_reason"].map(folded)
    has_suspect_reason = reasons.isin(set(map(folded, table.suspect_dropouts))).to_numpy()
    is_suspect = comparison.followed.dropout & has_suspect_reason
    if not is_suspect.any():
        return DropoutSensitivity(suspects=(0, 0))

    days_to_cutoff = comparison.cutoff.toordinal() - comparison.followed.entry + 1.0
    potential_follow_up = np.minimum(days_to_cutoff, table.max_follow_up_days or math.inf)
    suspects = SuspectCensorings(
        comparison.oriented(comparison.sample), is_suspect, potential_follow_up[is_suspect]
    )
    strategies: list[ImputationStrategy] = ["event-at-withdrawal", "worst-case"]
    tipping = None
    if suspects.events_in_both_arms:  # else no model can be fitted to impute from
        strategies.insert(0, "expected-time")
        stressed_arm = arm_names[1] if table.higher_is_better else arm_names[0]
        tipping = _tipping_point(suspects, stressed_arm, comparison.margin, crossed_at)
    control, treated = np.bincount(comparison.sample.arm[is_suspect], minlength=2)
    return DropoutSensitivity(
        suspects=(control, treated),
        imputations=tuple(_imputed(comparison, suspects, strategy) for strategy in strategies),
        tipping=tipping,
    )


def _imputed(
    comparison: HazardComparison, suspects: SuspectCensorings, strategy: ImputationStrategy
) -> Imputation:
    sample = comparison.oriented(imputed_sample(suspects, strategy))
    z, hazard_ratio = comparison.z_and_hazard_ratio(sample)
    return Imputation(
        estimate=hazard_ratio.estimate if hazard_ratio else None,
        interval=hazard_ratio.interval if hazard_ratio else None,
        strategy=strategy,
        z=z,
    )


def _tipping_point(
    suspects: SuspectCensorings, arm: str, margin: float, crossed_at: float | None
) -> TippingAnalysis:
    alpha = 1.0 if crossed_at is None else float(ndtr(-crossed_at))
    found = tipping_point_of(suspects, _DELTAS, 1, alpha, margin, _IMPUTATIONS, _SEED)
    return TippingAnalysis(
        arm=arm, deltas=found.deltas, z=found.z, tipping_delta=found.tipping_delta
    )
