"""The faults of a delivery's files, gathered into one message."""

from dataclasses import dataclass, field

from trialwatch.errors import InputError
from trialwatch.feeds.remarks import Remarks

_SHOWN = 1000


@dataclass
class Problems:
    found: list[tuple[str, int, str]] = field(default_factory=list)
    more: int = 0
    remarks: Remarks = field(default_factory=Remarks)  # what does not refuse the files

    def add(self, file: str, row: int, column: str | None, cause: str) -> None:
        """Row 0 is the list of columns, in a format that has no header row."""
        if len(self.found) == _SHOWN:
            self.more += 1
            return
        place = ", ".join(filter(None, [file, f"row {row}" if row else "", column]))
        self.found.append((file, row, f"{place}: {cause}"))

    def raise_if_any(self) -> None:
        if self.found:
            lines = [line for *_, line in sorted(self.found, key=lambda problem: problem[:2])]
            rest = [f"There are {self.more:,} more problems."] * bool(self.more)
            raise InputError("\n".join([*dict.fromkeys(lines), *rest]))
