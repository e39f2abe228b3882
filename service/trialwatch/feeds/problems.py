"""A file's faults, gathered into one message."""

from dataclasses import dataclass, field

from trialwatch.errors import InputError

_SHOWN = 20


@dataclass
class Problems:
    file: str
    found: list[tuple[int, str]] = field(default_factory=list)

    def add(self, row: int, column: str | None, cause: str) -> None:
        """Rows count as in a spreadsheet, from 1 and with the header."""
        place = f"{self.file}, row {row}" + (f", {column}" if column else "")
        self.found.append((row, f"{place}: {cause}"))

    def raise_if_any(self) -> None:
        if not self.found:
            return
        lines = [line for _, line in sorted(self.found, key=lambda problem: problem[0])[:_SHOWN]]
        if len(self.found) > _SHOWN:
            lines.append(f"There are {len(self.found) - _SHOWN:,} more problems.")
        raise InputError("\n".join(lines))
