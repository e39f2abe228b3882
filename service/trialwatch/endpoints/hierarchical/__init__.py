"""The hierarchical endpoint: other endpoints by priority, compared by the win ratio."""

from trialwatch.endpoints.hierarchical.endpoint import Hierarchical

__all__ = ["Hierarchical"]
