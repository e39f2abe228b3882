"""Who has left the study, by CDISC's words for it in ADSL, SDTM's DS or ADTTE."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from trialwatch.feeds.columns import FeedLayout
from trialwatch.feeds.dates import is_partial
from trialwatch.feeds.deaths import means_death
from trialwatch.feeds.records import Record
from trialwatch.feeds.remarks import Remarks, named
from trialwatch.feeds.table import FileTable

LEFT_ON = "left_on"  # the day of a disposition, whatever it was
_DATE_TITLES = {"DSDECOD": "DSSTDTC", "EOSSTT": "EOSDT", "DCDECOD": "EOSDT", "DCSREAS": "EOSDT"}
# Where several speak of a subject, the highest is believed.
_RANKS = {"EOSSTT": 4, "DCDECOD": 3, "DCSREAS": 2, "DSDECOD": 1, "EVNTDESC": 0, "CNSDTDSC": 0}

_TREATMENT = r"(?:the )?(?:study )?(?:treatment|therapy|drug|medication|dosing)"
_OF_TREATMENT = re.compile(
    rf"{_TREATMENT} (?:was )?(?:discontinu|withdr|complet)\w*"
    rf"|(?:discontinu|withdr|complet)\w* (?:of |from )?{_TREATMENT}",
    re.IGNORECASE,
)
_LEFT = re.compile(
    r"(?<!not )(?:lost to f[-\w/]*(?: up)?|\bltfu\b|withdr\w*|discontinu\w*|drop(?:ped)?[- ]?out)"
    r"|(?:not |non-?|\bin)complet\w*|early termination",
    re.IGNORECASE,
)
_REASON = re.compile(
    r"adverse|decision|violation|deviation|efficacy|terminat|complian|pregnan|progressi|relapse"
    r"|screen fail|not met|criteri|^other$",
    re.IGNORECASE,
)
_COMPLETED = re.compile(r"complet", re.IGNORECASE)
_STAYING = re.compile(
    r"on-?going|continuing|\b(?:active|alive)|\b(?:on|in)[- ](?:study|treatment|follow|progress)"
    r"|^follow|randomi[sz]ed|enrolled|entered|consent obtained|^not (?:applicable|discontinued)",
    re.IGNORECASE,
)
_BEFORE_THE_STUDY = re.compile(r"screen|run-?in", re.IGNORECASE)
_TREATMENT_PHASE = re.compile(r"treat|drug|therapy|medication|\bEOT\b", re.IGNORECASE)
_WORDS_NAMED, _LONGEST_WORD = 12, 60


class Disposition(NamedTuple):
    """Of two for one subject, the greater stands."""

    rank: int
    day: str
    left: bool
    completed: bool
    word: str


def has_status(table: FileTable) -> bool:
    return any(map(table.has_title, _DATE_TITLES))


def of_the_study(table: FileTable) -> FileTable:
    """Return SDTM's DS with only the rows that end a subject's study, and any other table whole."""
    if (words := table.titled("DSDECOD")) is None or table.has("randomized_on"):
        return table
    if table.column("event_on") and table.reads("event_on", "DSSTDTC") and len(set(words)) > 1:
        cause = "dates every kind of disposition, so it cannot be event_on. Send only the events."
        table.fault(table.sheet.header_row, "event_on", cause)
    blank = [""] * len(words)
    columns = [table.titled(title) or blank for title in ("DSCAT", "DSSCAT", "EPOCH")]
    kept = [_ends_the_study(*row) for row in zip(words, *columns, strict=True)]
    return table.only(kept, "they are dispositions that do not end the study")


def date_cells(table: FileTable) -> list[str] | None:
    """Return the cells that date the dispositions, still to be parsed."""
    if (title := _date_title(table)) is None or (cells := table.titled(title)) is None:
        return None
    table.used[LEFT_ON] = table.used[title]
    if table.reading.partial_dates:
        return cells
    return ["" if cell and is_partial(cell) else cell for cell in cells]


def dates_dropouts(table: FileTable) -> bool:
    """Return whether dropout_on is mapped to the date of any disposition, such as completing."""
    title = _date_title(table)
    return title is not None and table.reads("dropout_on", title)


def read(
    table: FileTable, ids: Sequence[str], days: Sequence[str]
) -> Iterator[tuple[str, Disposition]]:
    """Yield what each row says of its subject."""
    for title, rank in _RANKS.items():
        is_description = rank == 0
        if is_description and "ended_on" not in table.used:
            continue
        if (words := table.titled(title)) is None:
            continue
        meanings = {word: _meaning(word, title) for word in set(words) if word}
        for id_, word, day in zip(ids, words, days, strict=True):
            if id_ and word:
                yield id_, Disposition(rank, day, *meanings[word])
        if unknown := [word for word in meanings if not is_description and _is_unknown(word)]:
            sense = "as reasons for leaving the study" if title != "EOSSTT" else "as still on study"
            table.remarks.warnings.append(
                f"{table.file}, {title}: these words are not known, and were taken {sense}: "
                f"{named(word[:_LONGEST_WORD] for word in unknown)}."
            )


def apply(
    said: Iterable[tuple[str, Disposition]],
    found: Mapping[str, Record],
    layout: FeedLayout,
    remarks: Remarks,
    *,
    on_its_day: bool,
) -> list[str]:
    """End the follow-up of those who left or completed. Return those who left on no known day.

    A dropout is on the day last seen, if there is one, unless it is to be `on_its_day`.
    """
    result = "event_on" if layout.is_time_to_event else "outcome"
    words: Counter[str] = Counter()
    undated, completers, endless = [], [], []
    for id_, disposition in dict(sorted(said)).items():
        record = found.get(id_, {})
        has_result = result in record and record.get("event_status") != "refuted"
        if has_result or "dropout_on" in record or "randomized_on" not in record:
            continue
        seen = record.get("last_seen_on", "")
        if disposition.left:
            day = (disposition.day or seen) if on_its_day else (seen or disposition.day)
            if day:
                record["dropout_on"] = day
                words[disposition.word] += 1
            else:
                undated.append(id_)
        elif disposition.completed and not seen and layout.is_time_to_event:
            if disposition.day:
                record["last_seen_on"] = disposition.day
                completers.append(id_)
            else:
                endless.append(id_)
    if words:
        counts = named((f"{word} ({n:,})" for word, n in words.items()), _WORDS_NAMED)
        remarks.notes.append(f"Taken as leaving the study: {counts}.")
    if completers:
        remarks.notes.append(f"Last seen on the day of completing the study: {len(completers):,}.")
    if endless:
        remarks.warnings.append(
            "These subjects completed the study on no known day, and count as followed up to the "
            f"extract's date: {named(endless)}. Map last_seen_on to their last contact."
        )
    return undated


def _date_title(table: FileTable) -> str | None:
    return next((day for word, day in _DATE_TITLES.items() if table.has_title(word)), None)


def _meaning(word: str, title: str) -> tuple[bool, bool, str]:
    """Return whether a word means leaving, whether it means completing, and how to quote it."""
    of_study = _OF_TREATMENT.sub("", word)
    leaving = _LEFT.search(of_study)
    if _RANKS[title] == 0:  # free text, of which no more is quoted than must be
        return bool(leaving), False, leaving[0] if leaving else ""
    quoted = word[:_LONGEST_WORD]
    if leaving or means_death(word):
        return True, False, quoted
    if of_study != word or _STAYING.search(word):
        return False, False, quoted
    if _COMPLETED.search(word):
        return False, True, quoted
    return title != "EOSSTT" or bool(_REASON.search(word)), False, quoted


def _is_unknown(word: str) -> bool:
    known = any(kind.search(word) for kind in (_LEFT, _REASON, _COMPLETED, _STAYING))
    return not (known or means_death(word))


def _ends_the_study(word: str, category: str, subcategory: str, epoch: str) -> bool:
    if means_death(word):
        return True
    is_disposition = "disposition" in category.casefold() if category else not _is_unknown(word)
    left, completed, _ = _meaning(word, "DSDECOD")
    if _BEFORE_THE_STUDY.search(f"{subcategory} {epoch}") or _TREATMENT_PHASE.search(subcategory):
        return False
    return (
        bool(word)
        and is_disposition
        and (left or (completed and not _TREATMENT_PHASE.search(epoch)))
    )
