"""Group sequential designs: boundaries, how they behave, and conditional power."""

from trialstats.sequential.conditional import conditional_power
from trialstats.sequential.constrained import constrained_design
from trialstats.sequential.crossing import crossing_probabilities
from trialstats.sequential.families import Boundary
from trialstats.sequential.observed import observed_boundaries
from trialstats.sequential.planned import boundaries
from trialstats.sequential.predictive import predictive_power
from trialstats.sequential.repeated import repeated_intervals
from trialstats.sequential.stagewise import stagewise_inference

__all__ = [
    "Boundary",
    "boundaries",
    "conditional_power",
    "constrained_design",
    "crossing_probabilities",
    "observed_boundaries",
    "predictive_power",
    "repeated_intervals",
    "stagewise_inference",
]
