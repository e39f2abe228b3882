"""Group sequential designs: boundaries, how they behave, and conditional power."""

from trialstats.sequential.conditional import conditional_power
from trialstats.sequential.crossing import crossing_probabilities
from trialstats.sequential.families import Boundary
from trialstats.sequential.observed import observed_boundaries
from trialstats.sequential.planned import boundaries

__all__ = [
    "Boundary",
    "boundaries",
    "conditional_power",
    "crossing_probabilities",
    "observed_boundaries",
]
