"""The group sequential design: the z of all the data so far, against boundaries at each look."""

from trialwatch.designs.group_sequential.design import GroupSequentialDesign

__all__ = ["GroupSequentialDesign"]
