"""A view as a document."""

from trialwatch.reports.html import render, write

__all__ = ["render", "write"]
