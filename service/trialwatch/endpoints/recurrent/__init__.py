"""The endpoint of events that a subject may have again and again."""

from trialwatch.endpoints.recurrent.models import NegativeBinomial, ProportionalRates

__all__ = ["NegativeBinomial", "ProportionalRates"]
