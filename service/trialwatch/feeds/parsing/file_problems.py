"""The faults for which a delivery's files are refused, gathered into one message."""

from dataclasses import dataclass, field

from trialwatch.errors import InputError
from trialwatch.feeds.receipt_remarks import ReceiptRemarks

_MOST_SHOWN = 1000


@dataclass
class FileProblems:
    """The faults found so far. Reading goes on after one, so that all are reported at once."""

    found: list[tuple[str, int, str]] = field(default_factory=list)  # file, row, message
    not_shown: int = 0
    remarks: ReceiptRemarks = field(
        default_factory=ReceiptRemarks
    )  # what does not refuse the files

    def add(self, file: str, row: int, column: str | None, cause: str) -> None:
        """Record a fault. Row 0 is the list of columns, in a format that has no header row."""
        if len(self.found) == _MOST_SHOWN:
            self.not_shown += 1
            return
        place = ", ".join(filter(None, [file, f"row {row}" if row else "", column]))
        self.found.append((file, row, f"{place}: {cause}"))

    def raise_if_any(self) -> None:
        """Refuse the delivery if it has faults, and list them by file and row."""
        if not self.found:
            return
        in_order = sorted(self.found, key=lambda problem: problem[:2])
        lines = list(dict.fromkeys(message for _, _, message in in_order))
        if self.not_shown:
            lines.append(f"There are {self.not_shown:,} more problems.")
        raise InputError("\n".join(lines))
