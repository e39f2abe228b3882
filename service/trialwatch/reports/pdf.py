"""A document as PDF, set by Typst.

The template is fixed and the document is passed as data, because text pasted into Typst source
would run as code.
"""

import dataclasses
import json
from pathlib import Path

import matplotlib
import typst

from trialwatch.reports.document import Document

_TEMPLATES = Path(__file__).parent / "templates"
_CHART_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"


def render(document: Document, font_folder: Path | None = None) -> bytes:
    """`font_folder` adds fonts, for scripts such as Chinese that DejaVu Sans lacks."""
    return typst.compile(
        str(_TEMPLATES / "report.typ"),
        root=str(_TEMPLATES),
        font_paths=[str(folder) for folder in (_CHART_FONTS, font_folder) if folder],
        ignore_system_fonts=True,
        sys_inputs={"document": json.dumps(dataclasses.asdict(document))},
    )
