"""Phases I and II: dose finding, exact binomial designs and Bayesian monitoring."""

from trialstats.early_phase.bayesian import beta_binomial_posterior, normal_posterior
from trialstats.early_phase.dose_finding.cohorts import three_plus_three
from trialstats.early_phase.dose_finding.optimal_interval import boin
from trialstats.early_phase.dose_finding.reassessment import continual_reassessment
from trialstats.early_phase.intervals import binomial_interval
from trialstats.early_phase.randomized.two_stage import randomized_phase_two
from trialstats.early_phase.randomized.winner import pick_the_winner
from trialstats.early_phase.single_arm.characteristics import single_arm_characteristics
from trialstats.early_phase.single_arm.decision import single_arm_decision
from trialstats.early_phase.single_arm.gehan import gehan_design
from trialstats.early_phase.single_arm.inference import single_arm_inference
from trialstats.early_phase.single_arm.simon import simon_design
from trialstats.early_phase.single_arm.stratified import stratified_single_arm

__all__ = [
    "beta_binomial_posterior",
    "binomial_interval",
    "boin",
    "continual_reassessment",
    "gehan_design",
    "normal_posterior",
    "pick_the_winner",
    "randomized_phase_two",
    "simon_design",
    "single_arm_characteristics",
    "single_arm_decision",
    "single_arm_inference",
    "stratified_single_arm",
    "three_plus_three",
]
