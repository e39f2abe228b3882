"""Spotting a column that reveals the arm.

No list of names is complete. What protects the blind is that unknown columns are never stored;
this check tells the sender that unblinded files are going around.
"""

import re
from collections.abc import Iterator, Sequence

from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.protocol.text import folded

_REVEALING = re.compile(
    r"""
      (act|actual|planned|assigned|study|treatment|trt|randomi[sz]ed|randomi[sz]ation)?
        arm(cd|ud|n|code|name|label|id)?
    | (actual|planned|assigned|study|randomi[sz]ed)?
        (treatment|trt|tx|rx)(group|grp|code|name|assignment|assigned)?
    | treat | allocation | assignment | (randomi[sz]ed|randomi[sz]ation|rand)(group|grp|to)
    | trt(\d\d)?[pa]n? | trt?(\d\d)?[pa]g\d+n? | trtseq[pa]n? | tseq[pa]g\d+n?     # CDISC ADaM
    | dose(\d\d)?[pa] | doscum[pa] | avgdd | cumdose
    | (kit|pack|lot)(no|num|number|id) | rand(omi[sz]ation)?arm
    | extrt | exdose | exlot | ectrt                                               # CDISC SDTM
    """,
    re.VERBOSE,
)
# Arms named "A" or "1" cannot be told from sites or strata by their cells.
_SHORTEST_ARM_NAME = 3
_REDCAP_ARM = re.compile(r"_arm_\d+$")


def screen(table: FileTable, layout: FeedLayout) -> list[str]:
    """Refuse each revealing column, or return its title if it may be dropped.

    Call this once the table is read, since a column that was read cannot be dropped.
    """
    if not layout.blinded:
        return []
    dropped = []
    for place, title in _revealing(table, layout.arms):
        droppable = place not in table.used.values()
        if droppable and table.reading.drop_unblinding_columns:
            dropped.append(title)
            continue
        mend = "Remove it, or pass --drop-unblinding-columns" if droppable else "Remove it"
        cause = (
            "this column reveals the treatment arm, and a feed must be blinded. "
            f"{mend}, and find out who has seen the file."
        )
        table.problems.add(table.file, table.sheet.header_row, title, cause)
    return dropped


def warnings(dropped: Sequence[str]) -> list[str]:
    """Return a warning that names the columns that were dropped, if any were."""
    if not dropped:
        return []
    return [f"Left out, because they reveal the arm: {', '.join(dict.fromkeys(dropped))}."]


def _revealing(table: FileTable, arms: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield the place of each revealing column, and a name for it that is not an arm's."""
    names = {arm.casefold() for arm in arms if len(arm) >= _SHORTEST_ARM_NAME}
    columns = zip(table.sheet.header, table.sheet.columns, strict=True)
    for place, (title, cells) in enumerate(columns):
        distinct = set(cells)
        if title.casefold() in names:
            yield place, f"column {place + 1}"
        elif (
            _REVEALING.fullmatch(folded(title))
            or not names.isdisjoint(map(str.casefold, distinct))
            or (folded(title) == "redcapeventname" and _several_arms(distinct))
        ):
            yield place, title or f"column {place + 1}"


def _several_arms(events: set[str]) -> bool:
    return len({arm for event in events for arm in _REDCAP_ARM.findall(event)}) > 1
