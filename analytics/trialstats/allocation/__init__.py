"""Who gets which arm: ratio updates and randomization schemes."""

from trialstats.allocation.assignment import next_assignment
from trialstats.allocation.imbalance import imbalance_probability
from trialstats.allocation.update import allocation_update

__all__ = ["allocation_update", "imbalance_probability", "next_assignment"]
