"""Reading each file format into rows of text. A file is known by its content, not its name."""

import re
import zlib
from collections.abc import Callable
from typing import TypeVar

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats import delimited, json_rows, parquet, sas, workbook
from trialwatch.feeds.parsing.formats.sheet import IsHeader, Sheet
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.protocol.text import decode

Result = TypeVar("Result")
_COMPRESSED = (b"\x1f\x8b", b"\x78\x9c", b"\x78\xda", b"\x78\x01")  # gzip, and zlib as in a .dsjc
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')


def read_sheet(content: bytes, file: str, reading: ReadingOptions, is_header: IsHeader) -> Sheet:
    size_limits.check_bytes(file, len(content))
    if content.startswith(_COMPRESSED):
        content = _parsed(file, "compressed file", lambda: _unpacked(content, file))
    if content.startswith(b"PK\x03\x04"):
        return _parsed(file, "workbook", lambda: workbook.read(content, file, reading, is_header))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: is an old or encrypted workbook. Save it as a plain .xlsx.")
    if content.startswith(b"PAR1"):
        return _parsed(file, "Parquet file", lambda: parquet.read(content, file))
    if sas.recognizes(content):
        return _parsed(file, "SAS data set", lambda: sas.read(content, file, reading.encoding))
    text = decode(content, file, code_page="cp1252", stated=reading.encoding)
    if _JSON.match(text):
        return json_rows.read(text, file)
    return delimited.read(text, file, is_header)


def _parsed(file: str, kind: str, read: Callable[[], Result]) -> Result:
    """Return what a library reads, or refuse the file in our own words.

    Each library fails in its own way, and its message might quote the data.
    """
    try:
        return read()
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(f"{file}: is not a whole, sound {kind}. Is it cut short?") from None


def _unpacked(content: bytes, file: str) -> bytes:
    pieces = []
    size = 0
    while content:  # a gzip file may be several, end to end
        stream = zlib.decompressobj(wbits=47)
        pieces.append(stream.decompress(content, size_limits.UNPACKED_BYTES + 1 - size))
        size += len(pieces[-1])
        size_limits.check_bytes(file, size, unpacked=True)
        if not stream.eof:
            raise EOFError
        content = stream.unused_data.lstrip(b"\0")
    return b"".join(pieces)
