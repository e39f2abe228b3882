"""A group sequential trial of one endpoint, whose analyses go by dates and follow-up too."""

from trialwatch.designs.triggered.design import TriggeredDesign

__all__ = ["TriggeredDesign"]
