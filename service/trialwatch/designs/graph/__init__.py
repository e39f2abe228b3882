"""Trials with several hypotheses, which pass alpha along a graph (Maurer and Bretz 2013)."""

from trialwatch.designs.graph.design import GraphDesign

__all__ = ["GraphDesign"]
