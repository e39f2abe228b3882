"""Changing a trial's size while it runs."""

from trialstats.adaptive.blinded import blinded_reestimation
from trialstats.adaptive.combination import combination_test
from trialstats.adaptive.promising import promising_zone, sample_size_reestimation

__all__ = ["blinded_reestimation", "combination_test", "promising_zone", "sample_size_reestimation"]
