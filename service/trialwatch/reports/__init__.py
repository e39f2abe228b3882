"""Views turned into words, tables and charts, and those set as HTML or PDF.

`sections/` holds the sections of the two reports. Importing any of them loads neither matplotlib
nor Typst, which are slow to import, so that the terminal and the alerts can use their sentences.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from trialwatch.reports.document import Document
    from trialwatch.views.closed import ClosedView
    from trialwatch.views.open import OpenView
    from trialwatch.views.report_context import ReportContext

__all__ = ["document_of", "preload", "render"]


def document_of(view: "OpenView | ClosedView", context: "ReportContext") -> "Document":
    """Return the open report of an open view, or the closed report of a closed one."""
    from trialwatch.reports.sections import registry

    return registry.report_document(view, context)


def render(
    view: "OpenView | ClosedView",
    context: "ReportContext",
    format_: Literal["html", "pdf"],
    font_folder: Path | None = None,
    earlier: bytes = b"",
) -> bytes:
    """Return the report of a view as a file.

    `earlier` is a report in HTML. Its charts are not drawn again if their data are the same.
    """
    from trialwatch.reports import canvas, html, pdf

    with canvas.borrowing_from(earlier.decode()):
        document = document_of(view, context)
    if format_ == "html":
        return html.render(document)
    return pdf.render(document, font_folder)


def preload() -> None:
    """Import now all that a report needs, matplotlib and Typst included."""
    for module in ("sections.registry", "layout", "html", "pdf"):
        importlib.import_module(f"{__name__}.{module}")
