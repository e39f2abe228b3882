"""Spotting a column that reveals the arm.

No list of names is complete. What protects the blind is that unknown columns are never stored;
this check tells the sender that unblinded files are going around.
"""

import re
from collections.abc import Sequence

from trialwatch.feeds.table import Table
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
    | extrt | exdose | exlot | ectrt                                               # CDISC SDTM
    """,
    re.VERBOSE,
)
_SHORTEST_TELLING = 3  # arms named "A" or "1" cannot be told from sites or strata by their cells


def refuse_revealing_columns(table: Table, arms: Sequence[str]) -> None:
    names = {arm.casefold() for arm in arms if len(arm) >= _SHORTEST_TELLING}
    for place, title in enumerate(table.header):
        named_for_an_arm = title.casefold() in names
        cells = (row[place].casefold() for row in table.rows)
        if named_for_an_arm or _REVEALING.fullmatch(folded(title)) or not names.isdisjoint(cells):
            table.problems.add(
                table.header_row,
                title if title and not named_for_an_arm else f"column {place + 1}",
                "this column reveals the treatment arm, and a feed must be blinded. "
                "Remove it, and find out who has seen the file.",
            )
    table.problems.raise_if_any()
