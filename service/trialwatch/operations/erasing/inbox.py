"""Removing the files in a trial's inbox that may hold a subject."""

import codecs
from pathlib import Path

from trialwatch import size_limits
from trialwatch.operations.erasing.redaction import Redactor

_PACKED = (b"PK\x03\x04", b"PAR1", b"\x1f\x8b")  # a workbook or zip archive, Parquet, gzip


def remove_files(folder: Path, redactor: Redactor) -> int:
    """Remove each file that names the subject or cannot be searched. Returns their number.

    They are copies of what the sender has, and a file that was edited would not be the one sent.
    """
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    to_remove = [path for path in files if _may_hold(path, redactor)]
    for path in to_remove:
        path.unlink(missing_ok=True)
    return len(to_remove)


def _may_hold(path: Path, redactor: Redactor) -> bool:
    if redactor.could_be_in(path.name.partition(".")[0]):
        return True
    if path.stat().st_size > size_limits.FILE_BYTES:
        return True
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return redactor.could_be_in(content.decode("utf-16", errors="replace"))
    if content.startswith(_PACKED) or b"\0" in content:
        return True
    texts = (content.decode(encoding, errors="replace") for encoding in ("utf-8", "cp1252"))
    return any(map(redactor.could_be_in, texts))
