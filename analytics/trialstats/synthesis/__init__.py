"""Several trials taken together."""

from trialstats.synthesis.meta import meta_analysis
from trialstats.synthesis.p_values import combined_p_value

__all__ = [
    "combined_p_value",
    "meta_analysis",
]
