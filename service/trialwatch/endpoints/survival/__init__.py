"""A time to an event, compared by the log-rank test and the hazard ratio."""

from trialwatch.endpoints.survival.endpoint import Survival

__all__ = ["Survival"]
