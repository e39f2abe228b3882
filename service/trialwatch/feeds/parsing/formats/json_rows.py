"""JSON: a list of objects, JSON Lines, and CDISC Dataset-JSON in either form."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats.sheet import Sheet

_FILLED = re.compile(r"\S")
_NO_TABLE = "must be a list of objects, one for each subject, or a CDISC Dataset-JSON file."


def read(text: str, file: str) -> Sheet:
    size_limits.check_shape(file, text.count("{") + text.count("[") - 5000, text.count(","))
    first, *rest = _documents(text, file)
    if isinstance(first, dict) and "datasetJSONVersion" in first:
        return _dataset_json(first, rest, file)
    if isinstance(first, dict) and not rest:
        lists = [value for value in first.values() if isinstance(value, list)]
        if len(lists) == 1:  # as in {"subjects": [...]}
            first = lists[0]
    if isinstance(first, list) and not rest:
        return of_objects(first, file)
    return of_objects([first, *rest], file)


def of_objects(rows: Sequence[Any], file: str) -> Sheet:
    """Return the sheet of a list of objects, each of which is a row."""
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{file}: {_NO_TABLE}")
    if not rows:
        raise InputError(f"{file}: is an empty list.")
    titles = dict.fromkeys(title for row in rows for title in row)
    size_limits.check_shape(file, len(rows), len(rows) * len(titles))
    sheet = Sheet.of_columns({title: [row.get(title) for row in rows] for title in titles})
    return replace(sheet, titles_by_row=rows)


def _documents(text: str, file: str) -> list[Any]:
    """Return the JSON values that follow one another in a text, as in JSON Lines."""

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise InputError(f"{file}: has an object in which a name comes twice.")
        return found

    decoder = json.JSONDecoder(object_pairs_hook=unrepeated)
    documents = []
    place = 0
    try:
        while begun := _FILLED.search(text, place):
            document, place = decoder.raw_decode(text, begun.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: is not valid JSON. {error.msg}.") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{file}: has a number too long, or is nested too deeply.") from None
    return documents


def _dataset_json(described: dict[str, Any], lines: list[Any], file: str) -> Sheet:
    try:
        names = [str(column["name"]) for column in described["columns"]]
        rows = [*described.get("rows", []), *lines]
        if len(rows) != described["records"] or any(len(row) != len(names) for row in rows):
            raise InputError(
                f"{file}: its rows are not as many or as long as it says. Is it cut short?"
            )
        columns = {name: [row[place] for row in rows] for place, name in enumerate(names)}
    except (KeyError, TypeError):
        raise InputError(f"{file}: is not Dataset-JSON 1.1, with columns and rows.") from None
    return Sheet.of_columns(columns)
