"""Writing a file that a user named."""

import os
import tempfile
from pathlib import Path

from trialwatch.errors import InputError


def write(path: Path, content: bytes, *, private: bool) -> None:
    """A private file can be read by its owner alone, from its first byte."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not private:
        path.write_bytes(content)
        return
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def picture_format(path: Path) -> str:
    if (format_ := path.suffix.lower()[1:]) not in ("png", "svg", "pdf") or path.is_dir():
        raise InputError(f"{path}: a plot's file must end in .png, .svg or .pdf.")
    return format_
