"""Changing a trial's size or its arms while it runs."""

from trialstats.adaptive.arms.boundaries import multi_arm_boundaries
from trialstats.adaptive.arms.closed_combination import closed_combination_test
from trialstats.adaptive.arms.seamless import seamless_design, seamless_reestimation
from trialstats.adaptive.blinded import blinded_reestimation
from trialstats.adaptive.combination import combination_test
from trialstats.adaptive.promising import promising_zone, sample_size_reestimation

__all__ = [
    "blinded_reestimation",
    "closed_combination_test",
    "combination_test",
    "multi_arm_boundaries",
    "promising_zone",
    "sample_size_reestimation",
    "seamless_design",
    "seamless_reestimation",
]
