"""Writing a file that a user named."""

import os
import tempfile
from pathlib import Path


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
