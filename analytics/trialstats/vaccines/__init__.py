"""Vaccine trials: the exact split of the cases between two arms."""

from trialstats.vaccines.analysis import case_split
from trialstats.vaccines.sample_size import sample_size_vaccine

__all__ = ["case_split", "sample_size_vaccine"]
