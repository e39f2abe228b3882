"""Adaptive designs: the results may change the sample size, the arms or the ratio.

They share the group sequential design's table and analysis, and differ in the test.
"""

from trialwatch.designs.adaptive.combination import CombinationDesign
from trialwatch.designs.adaptive.fixed_follow_up import FixedFollowUpDesign
from trialwatch.designs.adaptive.promising_zone import PromisingZoneDesign
from trialwatch.designs.adaptive.seamless import SeamlessSelectionDesign

__all__ = [
    "CombinationDesign",
    "FixedFollowUpDesign",
    "PromisingZoneDesign",
    "SeamlessSelectionDesign",
]
