"""Crossover trials with any number of periods and treatments."""

from trialstats.crossover.analysis import multi_period_crossover
from trialstats.crossover.precision import crossover_design
from trialstats.crossover.squares import latin_square

__all__ = ["crossover_design", "latin_square", "multi_period_crossover"]
