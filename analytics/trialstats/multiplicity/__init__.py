"""Several hypotheses in one trial: graphs that pass alpha on, at one analysis or several."""

from trialstats.multiplicity.one_analysis import graph_test
from trialstats.multiplicity.one_hypothesis import sequential_p_value
from trialstats.multiplicity.several_analyses import SequentialHypothesis, sequential_graph_test

__all__ = ["SequentialHypothesis", "graph_test", "sequential_graph_test", "sequential_p_value"]
