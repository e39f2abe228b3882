"""Finding who has left the study, by CDISC's words for it in ADSL, SDTM's DS or ADTTE."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from trialwatch.feeds.endpoint_fields import record_of
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.parsing.dates import blank_if_partial
from trialwatch.feeds.parsing.deaths import means_death
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.wording import first_few

LEFT_ON = "left_on"  # the day of a disposition, whatever it was
# The column that dates each column of dispositions.
_DATE_TITLES = {"DSDECOD": "DSSTDTC", "EOSSTT": "EOSDT", "DCDECOD": "EOSDT", "DCSREAS": "EOSDT"}
# Where several speak of a subject, the highest is believed.
_RANKS = {"EOSSTT": 4, "DCDECOD": 3, "DCSREAS": 2, "DSDECOD": 1, "EVNTDESC": 0, "CNSDTDSC": 0}
_FREE_TEXT = ("EVNTDESC", "CNSDTDSC")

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
_MOST_WORDS_NAMED = 12
_LONGEST_WORD = 60


class Disposition(NamedTuple):
    """How a subject's study ended, by one row. Of two rows, the one that sorts higher is used."""

    rank: int
    day: str
    left: bool
    completed: bool
    word: str


class _Meaning(NamedTuple):
    """Whether a disposition term means withdrawal or completion, and how a message may quote it."""

    left: bool
    completed: bool
    quoted: str


def has_status(table: FileTable) -> bool:
    """Return whether a table has a column that would say who has left."""
    return any(map(table.has_title, _DATE_TITLES))


def end_of_study_rows(table: FileTable) -> FileTable:
    """Return SDTM's DS with only the rows that end a subject's study, and any other table whole."""
    words = table.column_titled("DSDECOD")
    if words is None or table.has("randomized_on"):
        return table
    if (
        table.column("event_on")
        and table.was_read_from("event_on", "DSSTDTC")
        and len(set(words)) > 1
    ):
        cause = "dates every kind of disposition, so it cannot be event_on. Send only the events."
        table.fault(table.sheet.header_row, "event_on", cause)
    blank = [""] * len(words)
    columns = [table.column_titled(title) or blank for title in ("DSCAT", "DSSCAT", "EPOCH")]
    kept = [_ends_the_study(*row) for row in zip(words, *columns, strict=True)]
    return table.with_rows(kept, "they are dispositions that do not end the study")


def date_cells(table: FileTable) -> list[str] | None:
    """Return the cells that date the dispositions, still to be parsed."""
    title = _date_title(table)
    if title is None:
        return None
    cells = table.column_titled(title)
    if cells is None:
        return None
    table.used[LEFT_ON] = table.used[title]
    return cells if table.reading.partial_dates else blank_if_partial(cells)


def dates_dropouts(table: FileTable) -> bool:
    """Return whether dropout_on is mapped to the date of any disposition, such as completing."""
    title = _date_title(table)
    return title is not None and table.was_read_from("dropout_on", title)


def read(
    table: FileTable, ids: Sequence[str], days: Sequence[str], endpoint: EndpointLayout
) -> Iterator[tuple[str, Disposition]]:
    """Yield what each row says of its subject. ADTTE's words are of one endpoint alone."""
    for title, rank in _RANKS.items():
        if title in _FREE_TEXT and endpoint.column("ended_on") not in table.used:
            continue
        words = table.column_titled(title)
        if words is None:
            continue
        meanings = {word: _meaning(word, title) for word in set(words) if word}
        own_words = table.in_rows_of(endpoint.parameter, words) if title in _FREE_TEXT else words
        for id_, word, day in zip(ids, own_words, days, strict=True):
            if id_ and word:
                left, completed, quoted = meanings[word]
                yield id_, Disposition(rank, day, left, completed, quoted)
        if title not in _FREE_TEXT:
            _warn_of_unknown_words(table, title, meanings)


def end_follow_up(
    dispositions: Iterable[tuple[str, Disposition]],
    records: Mapping[str, Record],
    endpoint: EndpointLayout,
    remarks: ReceiptRemarks,
    *,
    on_its_day: bool,
) -> list[str]:
    """End the follow-up of those who left or completed. Return those who left on no known day.

    A dropout is on the day last seen, if there is one, unless it is to be `on_its_day`.
    """
    result = endpoint.result_mark
    words: Counter[str] = Counter()
    undated_leavers = []
    completers = []
    undated_completers = []
    greatest_by_subject = dict(sorted(dispositions))
    for id_, disposition in greatest_by_subject.items():
        record = record_of(records.get(id_, {}), endpoint.name)
        has_result = result in record and record.get("event_status") != "refuted"
        has_ended = has_result or "competing_on" in record or "dropout_on" in record
        if has_ended or "randomized_on" not in record:
            continue
        seen = record.get("last_seen_on", "")
        if disposition.left:
            day = (disposition.day or seen) if on_its_day else (seen or disposition.day)
            if day:
                records[id_][endpoint.column("dropout_on")] = day
                words[disposition.word] += 1
            else:
                undated_leavers.append(id_)
        elif disposition.completed and not seen and endpoint.is_time_to_event:
            if disposition.day:
                records[id_][endpoint.column("last_seen_on")] = disposition.day
                completers.append(id_)
            else:
                undated_completers.append(id_)
    if words:
        counts = first_few((f"{word} ({n:,})" for word, n in words.items()), _MOST_WORDS_NAMED)
        remarks.notes.append(endpoint.about(f"Taken as leaving the study: {counts}."))
    if completers:
        note = f"Last seen on the day of completing the study: {len(completers):,}."
        remarks.notes.append(endpoint.about(note))
    if undated_completers:
        warning = (
            "These subjects completed the study on no known day, and count as followed up to the "
            f"extract's date: {first_few(undated_completers)}. "
            "Map last_seen_on to their last contact."
        )
        remarks.warnings.append(endpoint.about(warning))
    return undated_leavers


def _warn_of_unknown_words(table: FileTable, title: str, words: Iterable[str]) -> None:
    unknown = [word[:_LONGEST_WORD] for word in words if _is_unknown(word)]
    if unknown:
        sense = "as still on study" if title == "EOSSTT" else "as reasons for leaving the study"
        warning = (
            f"{table.file}, {title}: these words are not known, and were taken {sense}: "
            f"{first_few(unknown)}."
        )
        if warning not in table.remarks.warnings:  # as it is once another endpoint has been read
            table.remarks.warnings.append(warning)


def _date_title(table: FileTable) -> str | None:
    return next((day for word, day in _DATE_TITLES.items() if table.has_title(word)), None)


def _meaning(word: str, title: str) -> _Meaning:
    about_the_study = _OF_TREATMENT.sub("", word)  # stopping treatment is not leaving the study
    leaving = _LEFT.search(about_the_study)
    if title in _FREE_TEXT:  # of which no more is quoted than must be
        return _Meaning(left=bool(leaving), completed=False, quoted=leaving[0] if leaving else "")
    quoted = word[:_LONGEST_WORD]
    if leaving or means_death(word):
        return _Meaning(left=True, completed=False, quoted=quoted)
    if about_the_study != word or _STAYING.search(word):
        return _Meaning(left=False, completed=False, quoted=quoted)
    if _COMPLETED.search(word):
        return _Meaning(left=False, completed=True, quoted=quoted)
    # EOSSTT holds a status. Any other word in the other columns is a reason for leaving.
    is_reason = title != "EOSSTT" or bool(_REASON.search(word))
    return _Meaning(left=is_reason, completed=False, quoted=quoted)


def _is_unknown(word: str) -> bool:
    known = any(kind.search(word) for kind in (_LEFT, _REASON, _COMPLETED, _STAYING))
    return not (known or means_death(word))


def _ends_the_study(word: str, category: str, subcategory: str, epoch: str) -> bool:
    """Return whether a row of DS ends the study, and not only screening or treatment."""
    if means_death(word):
        return True
    if _BEFORE_THE_STUDY.search(f"{subcategory} {epoch}") or _TREATMENT_PHASE.search(subcategory):
        return False
    is_disposition = "disposition" in category.casefold() if category else not _is_unknown(word)
    if not word or not is_disposition:
        return False
    meaning = _meaning(word, "DSDECOD")
    return meaning.left or (meaning.completed and not _TREATMENT_PHASE.search(epoch))
