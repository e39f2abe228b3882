"""Text from users: decoding a file, and checking names, statements and options."""

import codecs
import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, Field, StringConstraints, ValidationError

from trialstats.arguments import path_of, problems
from trialwatch.errors import InputError

# Western text has no long run of accented letters, no sound UTF-8, and no kana of Shift JIS.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\xa0-\xbf]|(?:[\x82\x83].){2}")
Model = TypeVar("Model", bound=BaseModel)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(
    content: bytes, file: str, code_page: str | None = None, stated: str | None = None
) -> str:
    """Decode by the byte-order mark, else as `stated`, or else as UTF-8 and then in `code_page`.

    Guessing among code pages by statistics fails on mostly-ASCII files, so it is not tried.
    """
    marked = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    if not marked and content[:2].count(0) == 1:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    if marked:
        encodings = marked[:1]
    elif stated:
        encodings = [stated]
    else:
        encodings = ["utf-8", code_page or "utf-8"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        guessed = not (marked or stated) and encoding != "utf-8"
        if "\0" not in text and not (guessed and _NOT_WESTERN.search(content)):
            text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
            return unicodedata.normalize("NFC", text)
    other = ", or name its encoding with --encoding" if code_page else ""
    raise InputError(
        f"{file}: is not a text file in {stated or 'UTF-8 or UTF-16'}. Save it as one{other}."
    )


def folded(name: str) -> str:
    """Return a column's name without its case, spacing or punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def _one_line(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Zl", "Zp") for character in text):
        raise ValueError("must be one line, without control characters")
    return text


Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True),
    Field(min_length=1, max_length=500),
    AfterValidator(_one_line),
]


def statement(name: str, text: str, *, required: bool = False) -> str:
    """Return what a person wrote in a box, as one paragraph."""
    words = "".join(
        c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cs")
    )
    if required and not words:
        raise InputError(f"{name}: is required.")
    if len(words) > 4000:
        raise InputError(f"{name}: must be at most 4,000 characters.")
    return words


def json_object(content: bytes, source: str) -> dict[str, Any]:
    try:
        inputs = json.loads(decode(content, source))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{source}: is not valid JSON. {error}.") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply.") from None
    if not isinstance(inputs, dict):
        raise InputError(f"{source}: must be a JSON object of named inputs.")
    return inputs


def validated(model: type[Model], values: Mapping[str, object]) -> Model:
    """Return a model made from options or the fields of a form, or raise `InputError`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        found = (f"{path_of(where)}: {why}" for where, why in problems(error, model))
        raise InputError(" ".join(found)) from None
