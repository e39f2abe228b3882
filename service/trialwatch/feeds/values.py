"""Labels, flags and numbers as people write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from trialwatch.feeds.columns import FeedLayout
from trialwatch.feeds.dates import FAULTY
from trialwatch.feeds.table import FileTable, plain

_LONGEST_LABEL = 200
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y"], "1") | dict.fromkeys(
    ["0", "false", "f", "no", "n"], "0"
)
_STATUSES = {"confirmed": "", "pending": "pending", "refuted": "refuted"}  # the usual is not stored
_GROUPED = (
    r"[-+]?(?:[1-9]\d?\d?(?:[{group} '\u00a0\u202f]\d\d\d)+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
)
_NUMBERS = {
    "point": re.compile(_GROUPED.format(group=",", mark="."), re.ASCII),
    "comma": re.compile(_GROUPED.format(group=".", mark=","), re.ASCII),
}


def read_labels(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    """Spellings that differ only in case or spacing are one label, written the commonest way."""
    usual: dict[str, str] = {}
    labels = {}
    for cell, _ in sorted(Counter(cells).items(), key=lambda each: (-each[1], each[0])):
        label = " ".join(plain(cell).split())
        sound = len(label) <= _LONGEST_LABEL and label.isprintable()
        labels[cell] = usual.setdefault(_spelling(label), label) if sound else FAULTY
    return _checked(
        table, name, cells, labels, f"must be at most {_LONGEST_LABEL} visible characters."
    )


def flag_of(cell: str) -> str:
    """Return 1, 0, a blank, or the mark of a cell that is none of these."""
    return _FLAGS.get(plain(cell).casefold(), cell and FAULTY)


def read_flags(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    flags = {cell: flag_of(cell) for cell in set(cells)}
    return _checked(table, name, cells, flags, "must be 1 or 0, yes or no, or true or false.")


def read_statuses(table: FileTable, cells: Sequence[str], events: Sequence[str]) -> list[str]:
    """A blank beside an event is not guessed at: it could mean pending as well as confirmed."""
    own = {key.casefold(): _STATUSES[status] for key, status in table.reading.statuses.items()}
    known = {cell: (_STATUSES | own).get(plain(cell).casefold(), FAULTY) for cell in set(cells)}
    cells = [
        cell if cell or event else "confirmed" for cell, event in zip(cells, events, strict=True)
    ]
    cause = (
        "must be confirmed, pending or refuted. "
        "To give other words or a blank a meaning, set statuses in the protocol's [feed] table."
    )
    return _checked(table, "event_status", cells, known | {"confirmed": ""}, cause)


def read_numbers(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    """The decimal mark is settled once, from the whole column."""
    distinct = set(cells) - {""}
    read = {mark: {cell: _number(cell, mark) for cell in distinct} for mark in _NUMBERS}
    failures = {mark: [*numbers.values()].count(FAULTY) for mark, numbers in read.items()}
    likelier = min(failures, key=failures.__getitem__)
    mark = table.reading.decimal or likelier
    tied = not table.reading.decimal and failures["point"] == failures["comma"]
    cause = "is not a number."
    # With no comma anywhere, 1.234 is not in doubt.
    if tied and read["point"] != read["comma"] and any("," in cell for cell in distinct):
        cause = (
            "could have a decimal comma or a separator of thousands, and no other settles it. "
            "Pass --decimal comma or point, or set decimal in the protocol's [feed] table."
        )
        read[mark] = {c: n if n == read["comma"][c] else FAULTY for c, n in read["point"].items()}
    return _checked(table, name, cells, read[mark] | {"": ""}, cause)


def _number(cell: str, mark: str) -> str:
    cell = cell.replace("\u2212", "-")
    if not _NUMBERS[mark].fullmatch(cell):
        return FAULTY
    digits = re.sub(
        r"[^\d.eE+-]", "", cell.replace(".", "").replace(",", ".") if mark == "comma" else cell
    )
    try:
        value = float(digits)
    except ValueError:
        return FAULTY
    return repr(value).removesuffix(".0") if abs(value) < 1e12 else FAULTY


def _checked(
    table: FileTable, name: str, cells: Sequence[str], values: Mapping[str, str], cause: str
) -> list[str]:
    found = [values[cell] for cell in cells]
    for row, value in zip(table.sheet.numbers, found, strict=True) if FAULTY in found else ():
        if value == FAULTY:
            table.fault(row, name, cause)
    return found


def spell_alike(found: dict[str, dict[str, str]], layout: FeedLayout) -> None:
    """Give labels that came in different deliveries one spelling, as those of one file have."""
    for name in (*layout.labels, *layout.covariates):
        counts = Counter(record[name] for record in found.values() if name in record)
        usual: dict[str, str] = {}
        for label in sorted(counts, key=lambda label: (-counts[label], label)):
            usual.setdefault(_spelling(label), label)
        spelled = {label: usual[_spelling(label)] for label in counts}
        for record in found.values():
            if name in record:
                record[name] = spelled[record[name]]


def _spelling(label: str) -> str:
    """Return a label without its case, and with full-width letters as ordinary ones."""
    return unicodedata.normalize("NFKC", label).casefold()
