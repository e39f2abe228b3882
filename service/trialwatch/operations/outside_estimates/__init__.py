"""Estimates that the statistician enters from an outside model."""

from trialwatch.operations.outside_estimates.entering import enter
from trialwatch.operations.outside_estimates.new_estimate import NewEstimate

__all__ = ["NewEstimate", "enter"]
