"""Finding the line of a protocol file on which a key is set."""

import re
from collections import Counter

from trialstats.arguments import Location

_TABLE = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*=""")


def line_of(text: str, location: Location) -> int | None:
    """Return the line of a key, or else of the nearest table around it, if there is one."""
    lines: dict[Location, int] = {}
    table: Location = ()
    repeats: Counter[str] = Counter()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _TABLE.match(line):
            brackets, name = header.groups()
            table = tuple(name.split("."))
            if brackets == "[[":
                table = (*table, repeats[name])
                repeats[name] += 1
            lines.setdefault(table, number)
        elif key := _KEY.match(line):
            lines.setdefault((*table, *key[1].split(".")), number)
    while location and location not in lines:
        location = location[:-1]
    return lines.get(location)
