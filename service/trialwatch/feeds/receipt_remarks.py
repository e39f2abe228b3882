"""The warnings and notes on the receipt of a delivery whose files could be read."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass
class ReceiptRemarks:
    """The warnings, notes and rows left out for a receipt, gathered while the files are read."""

    warnings: list[str] = field(default_factory=list)  # of what may be wrong
    notes: list[str] = field(default_factory=list)  # on how the files were understood
    doubts: list[str] = field(default_factory=list)  # reasons to hold it for confirmation
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by the reason
    merged: Counter[str] = field(default_factory=Counter)  # rows, by the reason

    def sentences(self) -> list[str]:
        """Return all of them, for a command that gives no receipt."""
        rows = row_sentences(self.left_out, self.merged)
        return [*self.doubts, *self.warnings, *self.notes, *rows]


def row_sentences(left_out: Mapping[str, int], merged: Mapping[str, int]) -> list[str]:
    """Return a sentence for each reason that rows were left out or merged."""
    return [
        f"Rows {fate}, as {reason}: {rows:,}."
        for fate, counts in (("left out", left_out), ("merged", merged))
        for reason, rows in sorted(counts.items())
        if rows
    ]
