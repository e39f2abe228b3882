"""What the statistician is told of closing and deleting a trial, and of an erasure."""

from datetime import datetime

from trialwatch.operations.receipts import Receipt
from trialwatch.views.base import View
from trialwatch.wording import counted


class ClosureRecord(View):
    """A closing or a reopening. It is sealed, since the reason may give a result."""

    closed: bool
    reason: str
    by: str
    recorded_at: datetime


class ClosureReceipt(Receipt):
    """The confirmation that a trial was closed or reopened."""

    closed: bool

    @property
    def sentence(self) -> str:
        if self.closed:
            return f"Closed {self.trial}. Its views, reports and audit trail stay readable."
        return f"Reopened {self.trial}. Monitoring goes on from the next round."


class DeletionReceipt(Receipt):
    """The confirmation that a trial was deleted."""

    @property
    def sentence(self) -> str:
        return f"Deleted {self.trial}. The installation's audit trail says so."


class ErasureReceipt(Receipt):
    """The confirmation of an erasure, with the reports and inbox files that it affected."""

    repeated: bool  # the subject was erased before
    reports: tuple[int, ...]  # the numbers of the archived reports that named the subject
    inbox_files: int

    @property
    def sentence(self) -> str:
        if self.repeated:
            return f"That subject was already erased from {self.trial}."
        sentence = f"Erased the subject from {self.trial}."
        if self.reports:
            sentence += (
                f" It was named in {counted(len(self.reports), 'archived report')}, whose HTML is "
                "edited and whose PDF is withdrawn."
            )
        return sentence
