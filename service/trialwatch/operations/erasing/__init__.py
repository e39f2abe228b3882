"""Erasing one subject from all that is stored of a trial."""

from trialwatch.operations.erasing.operation import erase_subject

__all__ = ["erase_subject"]
