"""Finding who has died, by whichever of a table's columns record it."""

import re
from collections.abc import Sequence

from trialwatch.feeds.columns import ALIASES, DEATH_FLAG, DIED_ON
from trialwatch.feeds.parsing import values
from trialwatch.feeds.parsing.dates import blank_if_partial
from trialwatch.feeds.parsing.file_table import FileTable

_DEATH = re.compile(r"\b(?:death|died|dead|deceased|fatal)\b", re.IGNORECASE)
# The word is there, but it is denied, is one possibility of several, or is about another.
_NO_DEATH = re.compile(
    r"""
      \b(?:non|not|no|without|or|f(?:o?e)tal|neonatal|intrauterine|cell|(?:fear|thoughts?)\ of)
        [-\ ]?(?:death|died|dead|deceased|fatal)\b
    | \b(?:death|dead)\ or\b
    | \bdeath\ (?:of|in)\ (?:\w+(?:'s)?\ )?(?:OTHERS)
    | \b(?:OTHERS)(?:'s)?\ (?:death|died|deceased)
    """.replace(
        "OTHERS",
        "family|spouse|wife|husband|partner|caregiver|carer|relative|parent|mother|father|child",
    ),
    re.IGNORECASE | re.VERBOSE,
)
# A death would show in the first of these. The others can only add to those that are known.
_REASONS = ("DCDECOD", "DCSREAS", "DCREASCD", "DSDECOD")
_OTHER_WORDS = ("EOSSTT", "DCTREAS", "EVNTDESC", "CNSDTDSC")


def means_death(word: str) -> bool:
    """Return whether a disposition or an outcome says that the subject died."""
    return bool(_DEATH.search(_NO_DEATH.sub("", word)))


def whole_dates(table: FileTable) -> list[str] | None:
    """Return the cells of the date of death, still to be parsed. A partial one is left blank."""
    columns = _date_columns(table)
    if not columns:
        return None
    return blank_if_partial(columns[0])


def flags(table: FileTable) -> list[str] | None:
    """Return, for each row, 1 if any column says that the subject died.

    Otherwise it is 0 if one could have said so, and blank if not. None means that all are blank.
    """
    sources = [[bool(cell) for cell in cells] for cells in _date_columns(table)]
    if (cells := table.column(DEATH_FLAG)) is not None:
        sources.append([flag == "1" for flag in values.read_flags(table, DEATH_FLAG, cells)])
    sources += _mentions_of_death([table.column_titled(title) for title in _REASONS])
    others = _mentions_of_death(
        [table.column("dropout_reason"), *map(table.column_titled, _OTHER_WORDS)]
    )
    if not sources and not any(map(any, others)):
        return None
    if not sources:
        table.remarks.warnings.append(
            f"{table.file} names deaths only in words that describe something else, so there may "
            "be others. Send died_on, DTHDT or DTHFL to have them all counted."
        )
    otherwise = "0" if sources else ""
    return ["1" if any(row) else otherwise for row in zip(*sources, *others, strict=True)]


def _date_columns(table: FileTable) -> list[list[str]]:
    """Return the dates of death. CDISC's count even if mapped to the endpoint's event."""
    columns = [table.column(DIED_ON), *map(table.column_titled, ALIASES[DIED_ON])]
    return [cells for cells in columns if cells is not None]


def _mentions_of_death(columns: Sequence[list[str] | None]) -> list[list[bool]]:
    """Return, for each column that is there, which of its cells say that the subject died."""
    mentions = []
    for cells in columns:
        if cells is not None:
            words = set(filter(means_death, set(cells)))
            mentions.append([cell in words for cell in cells])
    return mentions
