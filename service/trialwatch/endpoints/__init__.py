"""The kinds of endpoint and their tests. Each counts, forecasts and compares in its own way."""

from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.registry import ENDPOINTS, endpoints_of

__all__ = ["ENDPOINTS", "Endpoint", "endpoints_of"]
