"""The registry of calculators, from which the command line and the docs are generated.

To add one, write a `@checked` function that returns a `Result` and name it below.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from trialstats import (
    adaptive,
    allocation,
    compare,
    crossover,
    early_phase,
    multiplicity,
    planning,
    sequential,
    synthesis,
    vaccines,
)
from trialstats.arguments import suggestion
from trialstats.errors import InputError
from trialstats.results import Result

Calculator = Callable[..., Result]

CALCULATORS: Mapping[str, Calculator] = {
    "boundaries": sequential.boundaries,
    "observed-boundaries": sequential.observed_boundaries,
    "crossing-probabilities": sequential.crossing_probabilities,
    "conditional-power": sequential.conditional_power,
    "predictive-power": sequential.predictive_power,
    "repeated-intervals": sequential.repeated_intervals,
    "stagewise-inference": sequential.stagewise_inference,
    "constrained-design": sequential.constrained_design,
    "graph-test": multiplicity.graph_test,
    "sequential-p-value": multiplicity.sequential_p_value,
    "sequential-graph-test": multiplicity.sequential_graph_test,
    "kaplan-meier": compare.kaplan_meier,
    "log-rank": compare.log_rank,
    "cox-regression": compare.cox_regression,
    "restricted-mean": compare.restricted_mean,
    "weighted-log-rank": compare.weighted_log_rank,
    "max-combo": compare.max_combo,
    "cumulative-incidence": compare.cumulative_incidence,
    "recurrent-events": compare.recurrent_events,
    "censoring-sensitivity": compare.censoring_sensitivity,
    "tipping-point": compare.tipping_point,
    "means-test": compare.means_test,
    "rates-test": compare.rates_test,
    "adjusted-means": compare.adjusted_means,
    "adjusted-rates": compare.adjusted_rates,
    "mantel-haenszel": compare.mantel_haenszel,
    "proportional-odds": compare.proportional_odds,
    "win-ratio": compare.win_ratio,
    "blinded-difference": compare.blinded_difference,
    "period-stratified-test": compare.period_stratified_test,
    "case-split": vaccines.case_split,
    "factorial-analysis": compare.factorial_analysis,
    "crossover-analysis": compare.crossover_analysis,
    "multi-period-crossover": crossover.multi_period_crossover,
    "crossover-design": crossover.crossover_design,
    "latin-square": crossover.latin_square,
    "sequential-parallel-test": compare.sequential_parallel_test,
    "sample-size-means": planning.sample_size_means,
    "sample-size-rates": planning.sample_size_rates,
    "sample-size-ordinal": planning.sample_size_ordinal,
    "sample-size-survival": planning.sample_size_survival,
    "sample-size-vaccine": vaccines.sample_size_vaccine,
    "sample-size-recurrent": planning.sample_size_recurrent,
    "sample-size-precision": planning.sample_size_precision,
    "expected-events": planning.expected_events,
    "survival-schedule": planning.survival_schedule,
    "sequential-parallel-design": planning.sequential_parallel_design,
    "blinded-reestimation": adaptive.blinded_reestimation,
    "sample-size-reestimation": adaptive.sample_size_reestimation,
    "promising-zone": adaptive.promising_zone,
    "combination-test": adaptive.combination_test,
    "closed-combination-test": adaptive.closed_combination_test,
    "seamless-design": adaptive.seamless_design,
    "seamless-reestimation": adaptive.seamless_reestimation,
    "multi-arm-boundaries": adaptive.multi_arm_boundaries,
    "allocation-update": allocation.allocation_update,
    "next-assignment": allocation.next_assignment,
    "imbalance-probability": allocation.imbalance_probability,
    "simon-design": early_phase.simon_design,
    "gehan-design": early_phase.gehan_design,
    "single-arm-characteristics": early_phase.single_arm_characteristics,
    "single-arm-decision": early_phase.single_arm_decision,
    "single-arm-inference": early_phase.single_arm_inference,
    "stratified-single-arm": early_phase.stratified_single_arm,
    "pick-the-winner": early_phase.pick_the_winner,
    "randomized-phase-two": early_phase.randomized_phase_two,
    "binomial-interval": early_phase.binomial_interval,
    "beta-binomial-posterior": early_phase.beta_binomial_posterior,
    "normal-posterior": early_phase.normal_posterior,
    "posterior-benefit": compare.posterior_benefit,
    "three-plus-three": early_phase.three_plus_three,
    "continual-reassessment": early_phase.continual_reassessment,
    "boin": early_phase.boin,
    "meta-analysis": synthesis.meta_analysis,
    "combined-p-value": synthesis.combined_p_value,
}


def find(method: str) -> Calculator:
    """The calculator of that name."""
    if method not in CALCULATORS:
        hint = suggestion(method, CALCULATORS) or f" Known: {', '.join(CALCULATORS)}."
        raise InputError(f"There is no calculator named {method!r}.{hint}")
    return CALCULATORS[method]


def calculate(method: str, inputs: Mapping[str, Any]) -> Result:
    """Run a calculator on inputs that come from outside, such as parsed JSON."""
    return find(method)(**inputs)


def catalog() -> list[dict[str, str]]:
    """Each calculator's name and one-line summary."""
    return [{"method": name, "summary": summary(each)} for name, each in CALCULATORS.items()]


def summary(calculator: Calculator) -> str:
    """The first line of a calculator's docstring."""
    return (inspect.getdoc(calculator) or "").partition("\n")[0]
