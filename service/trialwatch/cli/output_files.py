"""Writing a file that a user named."""

from pathlib import Path

from trialwatch import atomic_files
from trialwatch.errors import InputError


def write_file(path: Path, content: bytes, *, private: bool) -> None:
    """Write a file, and its folders. A private one is its owner's alone from the first byte."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not private:
        path.write_bytes(content)
        return
    with atomic_files.replacing(path) as file:
        file.write(content)


def picture_format(path: Path) -> str:
    """The format that a plot's file name asks for: png, svg or pdf."""
    format_ = path.suffix.lower().removeprefix(".")
    if format_ not in ("png", "svg", "pdf") or path.is_dir():
        raise InputError(f"{path}: a plot's file must end in .png, .svg or .pdf.")
    return format_
