"""Writing a file that a user named."""

from pathlib import Path

from trialwatch import files
from trialwatch.errors import InputError


def write(path: Path, content: bytes, *, private: bool) -> None:
    """A private file can be read by its owner alone, from its first byte."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not private:
        path.write_bytes(content)
        return
    with files.replacing(path) as file:
        file.write(content)


def picture_format(path: Path) -> str:
    if (format_ := path.suffix.lower()[1:]) not in ("png", "svg", "pdf") or path.is_dir():
        raise InputError(f"{path}: a plot's file must end in .png, .svg or .pdf.")
    return format_
