"""Parsing labels, flags, event statuses and numbers, as people write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.dates import FAULTY
from trialwatch.feeds.parsing.file_table import FileTable, without_decimal_zeros
from trialwatch.protocol.levels import level_key

_LONGEST_LABEL = 200
_MOST_LEVELS_NAMED = 20
_FLAGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y"], "1"),
    **dict.fromkeys(["0", "false", "f", "no", "n"], "0"),
}
_DIGIT_WITH_EXPONENT = re.compile(r"(\d)(?:[.,]0*)?[eE][-+]?0+", re.ASCII)  # as in 1.00E+00
_STATUSES = {"confirmed": "", "pending": "pending", "refuted": "refuted"}  # the usual is not stored
_GROUPED = (
    r"[-+]?(?:[1-9]\d?\d?(?:[{group} '\u00a0\u202f]\d\d\d)+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
)
_NUMBERS = {
    "point": re.compile(_GROUPED.format(group=",", mark="."), re.ASCII),
    "comma": re.compile(_GROUPED.format(group=".", mark=","), re.ASCII),
}


def read_labels(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    """Return a column of labels. Those alike but for case or spacing take the commonest form."""
    usual: dict[str, str] = {}
    labels = {}
    for cell in _commonest_first(Counter(cells)):
        label = " ".join(without_decimal_zeros(cell).split())
        is_sound = len(label) <= _LONGEST_LABEL and label.isprintable()
        labels[cell] = usual.setdefault(_spelling(label), label) if is_sound else FAULTY
    cause = f"must be at most {_LONGEST_LABEL} visible characters."
    return _translated(table, name, cells, labels, cause)


def flag_of(cell: str) -> str:
    """Return "1", "0", a blank, or FAULTY for a cell that is none of these."""
    if not cell:
        return ""
    if digit := _DIGIT_WITH_EXPONENT.fullmatch(cell):
        cell = digit[1]
    return _FLAGS.get(without_decimal_zeros(cell).casefold(), FAULTY)


def read_flags(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    flags = {cell: flag_of(cell) for cell in set(cells)}
    return _translated(table, name, cells, flags, "must be 1 or 0, yes or no, or true or false.")


def read_levels(
    table: FileTable, name: str, cells: Sequence[str], levels: Sequence[str]
) -> list[str]:
    """Return a column of an ordinal endpoint's levels, spelled as the protocol has them."""
    by_key = {level_key(level): level for level in levels} | {"": ""}
    spelled = {cell: by_key.get(level_key(cell), FAULTY) for cell in set(cells)}
    named = levels if len(levels) <= _MOST_LEVELS_NAMED else (*levels[:5], "...", levels[-1])
    cause = f"must be one of the protocol's levels: {'; '.join(named)}."
    return _translated(table, name, cells, spelled, cause)


def read_statuses(
    table: FileTable, name: str, cells: Sequence[str], events: Sequence[str]
) -> list[str]:
    """Return a column of event_status, in which a confirmed event is blank.

    A blank cell beside an event is not guessed at: it could mean pending as well as confirmed.
    """
    own_words = {word.casefold(): _STATUSES[to] for word, to in table.reading.statuses.items()}
    meanings = _STATUSES | own_words
    statuses = {
        cell: meanings.get(without_decimal_zeros(cell).casefold(), FAULTY) for cell in set(cells)
    }
    # A row with neither a status nor an event needs none, and so is stored as a blank.
    statuses["confirmed"] = ""
    cells = [
        cell if cell or event else "confirmed" for cell, event in zip(cells, events, strict=True)
    ]
    cause = (
        "must be confirmed, pending or refuted. "
        "To give other words or a blank a meaning, set statuses in the protocol's [feed] table."
    )
    return _translated(table, name, cells, statuses, cause)


def read_numbers(table: FileTable, name: str, cells: Sequence[str]) -> list[str]:
    """Return a column of numbers. The decimal mark is settled once, from the whole column."""
    distinct = set(cells) - {""}
    with_point = {cell: _number(cell, "point") for cell in distinct}
    with_comma = {cell: _number(cell, "comma") for cell in distinct}
    point_failures = [*with_point.values()].count(FAULTY)
    comma_failures = [*with_comma.values()].count(FAULTY)
    likelier = "comma" if comma_failures < point_failures else "point"
    mark = table.reading.decimal or likelier
    numbers = with_comma if mark == "comma" else with_point
    cause = "is not a number."

    is_tied = not table.reading.decimal and point_failures == comma_failures
    # With no comma anywhere, 1.234 is not in doubt.
    if is_tied and with_point != with_comma and any("," in cell for cell in distinct):
        cause = (
            "could have a decimal comma or a separator of thousands, and no other settles it. "
            "Pass --decimal comma or point, or set decimal in the protocol's [feed] table."
        )
        numbers = {
            cell: number if number == with_comma[cell] else FAULTY
            for cell, number in with_point.items()
        }
    return _translated(table, name, cells, numbers | {"": ""}, cause)


def _number(cell: str, mark: str) -> str:
    cell = cell.replace("\u2212", "-")
    if not _NUMBERS[mark].fullmatch(cell):
        return FAULTY
    if mark == "comma":
        cell = cell.replace(".", "").replace(",", ".")
    digits = re.sub(r"[^\d.eE+-]", "", cell)
    try:
        value = float(digits)
    except ValueError:
        return FAULTY
    return repr(value).removesuffix(".0") if abs(value) < 1e12 else FAULTY


def _translated(
    table: FileTable, name: str, cells: Sequence[str], meanings: Mapping[str, str], cause: str
) -> list[str]:
    """Return what each cell means, and report each row whose cell is faulty."""
    column = [meanings[cell] for cell in cells]
    if FAULTY in column:
        for row, value in zip(table.row_numbers, column, strict=True):
            if value == FAULTY:
                table.fault(row, name, cause)
    return column


def spell_alike(records: dict[str, dict[str, str]], layout: FeedLayout) -> None:
    """Give labels that came in different deliveries one spelling, as those of one file have."""
    for name in (*layout.labels, *layout.covariates):
        counts = Counter(record[name] for record in records.values() if name in record)
        usual: dict[str, str] = {}
        for label in _commonest_first(counts):
            usual.setdefault(_spelling(label), label)
        spelled = {label: usual[_spelling(label)] for label in counts}
        for record in records.values():
            if name in record:
                record[name] = spelled[record[name]]


def label_key(label: str) -> str:
    """Return what all the ways of writing one label share, as High and high do, or 1.0 and 1."""
    return _spelling(" ".join(without_decimal_zeros(label).split()))


def _spelling(label: str) -> str:
    """Return a label without its case, and with full-width letters as ordinary ones."""
    return unicodedata.normalize("NFKC", label).casefold()


def _commonest_first(counts: Counter[str]) -> list[str]:
    return sorted(counts, key=lambda label: (-counts[label], label))
