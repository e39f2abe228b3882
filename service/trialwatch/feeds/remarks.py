"""What the sender of a sound delivery is told, beside its counts."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

_NAMED = 5


@dataclass
class Remarks:
    """A warning is of what may be wrong, and a note of how the files were understood."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # reasons to hold the delivery
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by the reason
    merged: Counter[str] = field(default_factory=Counter)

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


def named(names: Iterable[str], most: int = _NAMED) -> str:
    """Return the first few in order, as in "S1, S2 and 7 more"."""
    ordered = sorted(names)
    shown = ", ".join(ordered[:most])
    if len(ordered) > most:
        return f"{shown} and {len(ordered) - most:,} more"
    return shown
