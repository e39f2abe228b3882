"""A view as a document, in HTML or PDF."""

from pathlib import Path
from typing import Literal

from trialwatch.reports import canvas, html, pdf
from trialwatch.reports.closed_report import closed_document
from trialwatch.reports.document import Document
from trialwatch.reports.open_report import open_document
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ReportContext

__all__ = ["document_of", "render"]


def document_of(view: OpenView | ClosedView, background: ReportContext) -> Document:
    if isinstance(view, ClosedView):
        return closed_document(view, background)
    return open_document(view, background)


def render(
    view: OpenView | ClosedView,
    background: ReportContext,
    format_: Literal["html", "pdf"],
    font_folder: Path | None = None,
    earlier: bytes = b"",
) -> bytes:
    """`earlier` is a report in HTML. Its charts are not drawn again if their data are the same."""
    with canvas.borrowing_from(earlier.decode()):
        document = document_of(view, background)
    return html.render(document) if format_ == "html" else pdf.render(document, font_folder)
