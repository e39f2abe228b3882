"""A document as PDF, set by Typst.

The template is fixed and the document is passed as data, because text pasted into Typst source
would run as code.
"""

import dataclasses
import functools
import json
import threading
from pathlib import Path
from typing import cast

import matplotlib
import typst

from trialwatch.reports.document import Document

_TEMPLATES = Path(__file__).parent / "templates"
_CHART_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_COMPILER_LOCK = threading.Lock()


def render(document: Document, font_folder: Path | None = None) -> bytes:
    """Return the document as a PDF file.

    `font_folder` adds fonts, for scripts such as Chinese that DejaVu Sans lacks.
    """
    data = json.dumps(dataclasses.asdict(document))
    with _COMPILER_LOCK:
        return cast(bytes, _compiler(font_folder).compile(sys_inputs={"document": data}))


@functools.lru_cache(1)
def _compiler(font_folder: Path | None) -> typst.Compiler:
    """Return a compiler, which is kept because loading the fonts is a third of the work."""
    return typst.Compiler(
        str(_TEMPLATES / "report.typ"),
        root=str(_TEMPLATES),
        font_paths=[str(folder) for folder in (_CHART_FONTS, font_folder) if folder],
        ignore_system_fonts=True,
    )
