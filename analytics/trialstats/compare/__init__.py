"""One arm against another."""

from trialstats.compare.logrank import log_rank

__all__ = ["log_rank"]
