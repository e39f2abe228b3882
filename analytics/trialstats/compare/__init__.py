"""One arm against another."""

from trialstats.compare.designs.crossover import crossover_analysis
from trialstats.compare.designs.factorial import factorial_analysis
from trialstats.compare.designs.sequential_parallel import sequential_parallel_test
from trialstats.compare.hierarchical.wins import win_ratio
from trialstats.compare.logrank import log_rank
from trialstats.compare.means import blinded_difference, means_test
from trialstats.compare.outcomes.least_squares import adjusted_means
from trialstats.compare.outcomes.ordinal import proportional_odds
from trialstats.compare.outcomes.rate_ratios import mantel_haenszel
from trialstats.compare.outcomes.standardization import adjusted_rates
from trialstats.compare.period_stratified import period_stratified_test
from trialstats.compare.posterior import posterior_benefit
from trialstats.compare.product_limit import kaplan_meier
from trialstats.compare.rates import rates_test
from trialstats.compare.recurrent.rate_ratio import recurrent_events
from trialstats.compare.regression import cox_regression
from trialstats.compare.rmst import restricted_mean
from trialstats.compare.survival.competing_risks import cumulative_incidence
from trialstats.compare.survival.max_combo import max_combo
from trialstats.compare.survival.weighted_logrank import weighted_log_rank
from trialstats.compare.withdrawals.imputation import censoring_sensitivity
from trialstats.compare.withdrawals.tipping import tipping_point

__all__ = [
    "adjusted_means",
    "adjusted_rates",
    "blinded_difference",
    "censoring_sensitivity",
    "cox_regression",
    "crossover_analysis",
    "cumulative_incidence",
    "factorial_analysis",
    "kaplan_meier",
    "log_rank",
    "mantel_haenszel",
    "max_combo",
    "means_test",
    "period_stratified_test",
    "posterior_benefit",
    "proportional_odds",
    "rates_test",
    "recurrent_events",
    "restricted_mean",
    "sequential_parallel_test",
    "tipping_point",
    "weighted_log_rank",
    "win_ratio",
]
