"""One arm against another."""

from trialstats.compare.logrank import log_rank
from trialstats.compare.product_limit import kaplan_meier

__all__ = ["kaplan_meier", "log_rank"]
