"""The archive of past reports, kept as the very documents that were issued."""

import io
import zipfile
from collections.abc import Mapping

from trialwatch.errors import NotFoundError
from trialwatch.store import audit
from trialwatch.store.tables import Report, ReportFile
from trialwatch.store.transaction import Transaction


def add(
    tx: Transaction, number: int, occasion: str, summary: str, sides: Mapping[audit.Chain, bytes]
) -> None:
    """Store a report, with the packed documents of its open side and of its closed side."""
    report = Report(
        trial_id=tx.trial_id, number=number, occasion=occasion, archived_at=tx.now, summary=summary
    )
    audit.append(tx, report, "open", "report.archived", report=number, occasion=occasion)
    for side, content in sides.items():
        file = ReportFile(trial_id=tx.trial_id, report=number, side=side, content=content)
        audit.append(tx, file, side, "report.stored", report=number)


def content(tx: Transaction, number: int, side: audit.Chain) -> bytes:
    """Return the packed documents of one side of a report. The closed side's are sealed."""
    fits_the_column = 0 < number < 2**31
    file = tx.session.get(ReportFile, (tx.trial_id, number, side)) if fits_the_column else None
    if file is None:
        raise NotFoundError(f"There is no report {number}.")
    return file.content


def pack(documents: Mapping[str, bytes]) -> bytes:
    """Return a zip archive of documents by format, whose bytes depend on them alone."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for format_, document in documents.items():
            archive.writestr(zipfile.ZipInfo(f"report.{format_}"), document, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unpack(packed: bytes, format_: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return archive.read(f"report.{format_}")
