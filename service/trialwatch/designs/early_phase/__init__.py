"""Early-phase designs: a rule on the responses or toxicities, counted in order of enrollment."""

from trialwatch.designs.early_phase.bayesian import BayesianDesign
from trialwatch.designs.early_phase.boin import BoinDesign
from trialwatch.designs.early_phase.continual_reassessment import ContinualReassessmentDesign
from trialwatch.designs.early_phase.pick_the_winner import PickTheWinnerDesign
from trialwatch.designs.early_phase.randomized_two_stage import RandomizedTwoStageDesign
from trialwatch.designs.early_phase.response_cutoffs import ResponseCutoffsDesign
from trialwatch.designs.early_phase.stratified import StratifiedDesign
from trialwatch.designs.early_phase.three_plus_three import ThreePlusThreeDesign

__all__ = [
    "BayesianDesign",
    "BoinDesign",
    "ContinualReassessmentDesign",
    "PickTheWinnerDesign",
    "RandomizedTwoStageDesign",
    "ResponseCutoffsDesign",
    "StratifiedDesign",
    "ThreePlusThreeDesign",
]
