"""SAS transport files (XPT, versions 5 and 8) and data sets (sas7bdat)."""

import io
from dataclasses import replace
from datetime import date
from typing import Any

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats.sheet import Sheet

_MARK = b"HEADER RECORD*******"
_DATA_SET = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_CARD = 80  # bytes


def recognizes(content: bytes) -> bool:
    return content.startswith(_MARK + b"LIB") or content.startswith(_DATA_SET, 12)


def read(content: bytes, file: str, encoding: str | None) -> Sheet:
    import pyreadstat

    transport = content.startswith(_MARK)
    reader: Any = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat

    def parse(**options: object) -> Any:
        try:
            return reader(io.BytesIO(content), output_format="dict", encoding=encoding, **options)
        except UnicodeDecodeError:  # a transport file does not name its encoding
            return reader(io.BytesIO(content), output_format="dict", encoding="cp1252", **options)

    _, described = parse(metadataonly=True)
    width = sum(described.variable_storage_width.values())
    rows = described.number_rows or 0
    if transport:
        rows = _count_transport_rows(content, file, width)
    size_limits.check_shape(file, rows, rows * described.number_columns)
    size_limits.check_bytes(file, rows * width, unpacked=True)
    columns = parse()[0]
    # In a column of text, such as SDTM's dates, 2024 is a year.
    day_zeros = {
        place: date(1960, 1, 1)
        for place, title in enumerate(columns)
        if described.readstat_variable_types[title] != "string"
    }
    return replace(Sheet.of_columns(columns), day_zeros=day_zeros)


def _count_transport_rows(content: bytes, file: str, width: int) -> int:
    """Return the number of rows of a transport file, or refuse one that is cut short.

    The file has no count of rows, and the library reads a cut one without complaint.
    """
    if content.count(_MARK + b"MEMB") > 1:
        raise InputError(f"{file}: holds several data sets. Send one in each file.")
    data_bytes = len(content) - content.index(_MARK + b"OBS") - _CARD
    rows, left_over = divmod(data_bytes, width)
    tail = content[len(content) - left_over :]
    tail_is_padding = left_over < _CARD and not tail.strip(b" \0")
    if len(content) % _CARD or not tail_is_padding:
        raise InputError(f"{file}: ends in the middle of a record, so it is cut short.")
    return rows
