"""Taking a subject out of JSON, sentences and HTML, of whatever kind they are.

An id such as CGD-017 can be nothing else, and goes wherever it stands. One such as 17 is also a
count, a site or an arm, so it goes only from places that hold ids: no result may be altered.
"""

import html
import json
import re
from collections.abc import Collection

from pydantic import JsonValue

from trialwatch.store.subject_ids import id_key

ERASED = "[erased]"

_HOLDS_IDS = re.compile(r"subject|holding_up|(^|_)ids?$")  # the names of fields
_PLAIN_NUMBER = re.compile(r"-?\d{1,5}(\.\d+)?|\d{4}-\d\d-\d\d")
_LIST = re.compile(  # as in "It lacks 2 of the last one's 40 subjects: 17, 23."
    r"(?P<lead>(?:subject|event|death)[^:.]*: )(?P<ids>.+?)"
    r"(?=(?: and (?:others|\d+ \w+))?(?:\.\s|\.?$))",
    re.IGNORECASE,
)
_TABLE = re.compile(r'<div class="grid"><table>.*?</table>', re.DOTALL)
_ROW = re.compile(r"<tr>.*?</tr>", re.DOTALL)
_CELL = re.compile(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", re.DOTALL)
_TEXT = re.compile(r'(?<=>)[^<]+(?=</(?!style))|(?<=aria-label=")[^"]+')


def token_pattern(spellings: Collection[str]) -> str:
    """Return a pattern for these ids as whole words: 17 is not in 170, 0.17 or A-17."""
    either = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    return rf"(?<!\w)(?<!\w[-.])(?:{either})(?!\w|[-.]\w)"


class Redactor:
    """Finds one subject's id in text, JSON and HTML, and takes it out."""

    def __init__(self, subject: str, known: Collection[str], other_words: str) -> None:
        """`known` has every subject's id, and `other_words` the trial's arms, sites and so on."""
        self._key = id_key(subject)
        self._known = {*known, ERASED}
        self.spellings = {subject, *(each for each in known if self.is_subject(each))}
        token = token_pattern(self.spellings)
        self._anywhere = re.compile(token, re.IGNORECASE)
        self._introduced = re.compile(
            rf"(\b(?:subject|patient|participant) #?){token}|(^|\. ){token}(?=: )", re.IGNORECASE
        )
        self._is_unmistakable = (
            any(character.isdigit() for character in subject)
            and not _PLAIN_NUMBER.fullmatch(subject)
            and not self._anywhere.search(other_words)
        )

    def is_subject(self, text: str) -> bool:
        return id_key(text) == self._key

    def could_be_in(self, text: str) -> bool:
        """Return whether the id is a word of the text, in any sense."""
        return self._anywhere.search(text) is not None

    def sentences(self, text: str) -> str:
        if not self.could_be_in(text):
            return text
        if self._is_unmistakable:
            return self._anywhere.sub(ERASED, text)
        text = self._introduced.sub(lambda found: (found[1] or found[2]) + ERASED, text)
        return _LIST.sub(self._redact_list, text)

    def document(self, content: str, *, ids_at_depth: int | None = None) -> str:
        """Return JSON without the subject, or the very same text if it was not there.

        `ids_at_depth` says that the keys of the objects so deep are ids, whatever they look like.
        """
        if not content:
            return content
        before = json.loads(content)
        after = self._redact_value(before, "", ids_at_depth)
        return content if after == before else json.dumps(after, separators=(",", ":"))

    def page(self, content: str) -> str:
        """Return a report's HTML without the subject's rows of tables, and without its id."""
        return _TEXT.sub(self._redact_text_node, _TABLE.sub(self._redact_table, content))

    def _redact_value(self, value: JsonValue, field: str, ids_at_depth: int | None) -> JsonValue:
        holds_ids = self._is_unmistakable or _HOLDS_IDS.search(field) is not None
        if isinstance(value, str):
            return ERASED if holds_ids and self.is_subject(value) else self.sentences(value)
        deeper = None if ids_at_depth is None else ids_at_depth - 1
        if isinstance(value, list):
            return [
                self._redact_value(each, field, deeper)
                for each in value
                if not self._is_record(each)
            ]
        if not isinstance(value, dict):
            return value
        if ids_at_depth == 0:  # the other subjects' own data are left exactly as they are
            return {key: each for key, each in value.items() if not self.is_subject(key)}
        return {
            key: self._redact_value(each, key, deeper)
            for key, each in value.items()
            if not (holds_ids and key in self.spellings)
        }

    def _is_record(self, value: JsonValue) -> bool:
        if not isinstance(value, dict):
            return False
        ids = [value.get(name) for name in ("subject_id", "subject")]
        return any(isinstance(each, str) and self.is_subject(each) for each in ids)

    def _redact_list(self, found: re.Match[str]) -> str:
        ids = found["ids"].split(", ")
        if not self._known.issuperset(ids):
            return found[0]
        return found["lead"] + ", ".join(ERASED if self.is_subject(each) else each for each in ids)

    def _redact_table(self, table: re.Match[str]) -> str:
        heading = _ROW.search(table[0])
        titles = _CELL.findall(heading[0]) if heading else []

        def row_or_nothing(row: re.Match[str]) -> str:
            for title, cell in zip(titles, _CELL.findall(row[0]), strict=False):
                holds_ids = self._is_unmistakable or title in ("Subject", "Subject id")
                if holds_ids and self.is_subject(html.unescape(cell)):
                    return ""
            return row[0]

        return _ROW.sub(row_or_nothing, table[0])

    def _redact_text_node(self, node: re.Match[str]) -> str:
        before = html.unescape(node[0])
        after = self.sentences(before)
        return node[0] if after == before else html.escape(after)
