"""A whole trial as a zip archive of open formats, unsealed, for the sponsor's archive."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from datetime import datetime
from importlib import resources
from typing import BinaryIO

from pydantic_core import to_json

from trialwatch import reports
from trialwatch.blinded import protocols
from trialwatch.blinded.open_view import open_view
from trialwatch.blinded.state import TrialState
from trialwatch.feeds import FeedLayout
from trialwatch.feeds.listed_events import events_table
from trialwatch.installation import Installation
from trialwatch.operations import status
from trialwatch.reports.spreadsheet import as_csv
from trialwatch.reports.tables import Table
from trialwatch.store import audit, closure, report_archive, snapshots, tables
from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import ProtocolFile, ReportFile, TrialScopedRow
from trialwatch.store.verification import VOUCHED_FOR, verify_chain, verify_rows
from trialwatch.unblinded.codes import load_codes
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.vault import Vault
from trialwatch.vault.sealing_labels import sealed_columns
from trialwatch.version import VERSION
from trialwatch.views.base import View

EXPORT = "export"  # what the audit trail says was viewed

_File = tuple[str, bytes]
_TABLES: tuple[type[TrialScopedRow], ...] = (
    *VOUCHED_FOR,
    tables.SubjectChange,
    tables.HeldExtract,
    tables.Delivery,
    tables.AuditEntry,
)


class ExportedFile(View):
    """One file of an export, with its size and SHA-256."""

    path: str
    size: int  # in bytes
    sha256: str


class ChainEnd(View):
    """The length and last hash of an audit chain, and what is wrong with it, if anything."""

    chain: str
    entries: int
    head: str
    problem: str | None


class ExportManifest(View):
    """What an export records of itself: who made it and when, its audit chains and its files."""

    trial: str
    software: str
    exported_at: datetime
    exported_by: str
    closed_at: datetime | None
    audit: tuple[ChainEnd, ...]  # as verified when it was made
    files: tuple[ExportedFile, ...]


def export(installation: Installation, trial_id: str, target: BinaryIO) -> ExportManifest:
    """Write the trial as it is at one moment, and return the archive's manifest."""
    with (
        status.audited_viewing(installation, trial_id, EXPORT) as records,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as packed,
    ):
        tx = records.tx
        files = []
        for path, content in _files(installation, records):
            packed.writestr(path, content)
            files.append(ExportedFile(path=path, size=len(content), sha256=digest(content)))
        verifications = [verify_chain(tx, "open"), verify_chain(tx, "closed"), verify_rows(tx)]
        manifest = ExportManifest(
            trial=trial_id,
            software=VERSION,
            exported_at=tx.now,
            exported_by=tx.actor,
            closed_at=closure.closed_at(tx),
            audit=tuple(
                ChainEnd(
                    chain=each.chain, entries=each.entries, head=each.head, problem=each.problem
                )
                for each in verifications
            ),
            files=tuple(files),
        )
        packed.writestr("manifest.json", manifest.model_dump_json(indent=2))
        packed.writestr("SHA256SUMS", "".join(f"{f.sha256}  {f.path}\n" for f in files))
    return manifest


def _files(installation: Installation, records: ClosedRecords) -> Iterator[_File]:
    tx = records.tx
    yield "README.txt", resources.files(__package__).joinpath("export_readme.txt").read_bytes()
    for file in tx.all(ProtocolFile):
        label = sealed_columns(file)["sealed_file"]
        yield f"protocol/{file.number}.toml", records.vault.unseal(label, file.sealed_file)
    yield from _data_files(records)
    yield from _result_files(installation, records)
    for report in tx.one_by_one(ReportFile):
        content = report.content
        label = sealed_columns(report).get("content", "")
        if label:
            content = records.vault.unseal(label, content)
        for format_ in ("html", "pdf"):
            path = f"reports/{report.report}-{report.side}.{format_}"
            yield path, report_archive.unpack(content, format_)
    for table in _TABLES:
        rows = tx.one_by_one(table) if table is ReportFile else tx.all(table)
        lines = [_json_line(row, records.vault) for row in rows]
        yield f"tables/{table.__tablename__}.jsonl", "".join(lines).encode()


def _data_files(records: ClosedRecords) -> Iterator[_File]:
    tx = records.tx
    subjects = snapshots.current(tx)
    yield "data/subjects.csv", _subjects_csv(subjects)
    protocol, _ = protocols.current(tx)
    for endpoint in FeedLayout.of(protocol).endpoints:
        if endpoint.recurs:
            table = events_table(subjects, endpoint.name)
            yield f"data/{endpoint.column('events')}.csv", as_csv(Table(*table))
    codes = {
        subject: {"arm": protocol.arms[code.arm], "period": str(code.period or "")}
        for subject, code in sorted(load_codes(tx, records.vault).codes.items())
    }
    yield "data/codes.csv", _subjects_csv(codes)


def _subjects_csv(records: Mapping[str, Mapping[str, str]]) -> bytes:
    columns = sorted({column for record in records.values() for column in record})
    rows = [
        [subject, *(record.get(column, "") for column in columns)]
        for subject, record in records.items()
    ]
    return as_csv(Table(["subject_id", *columns], rows), signed_numbers=True)


def _result_files(installation: Installation, records: ClosedRecords) -> Iterator[_File]:
    tx = records.tx
    context = status.report_context_in(tx)
    fonts = installation.settings.font_folder
    for side, view in (
        ("open", open_view(tx, TrialState.load(tx))),
        ("closed", status.closed_view_in(records)),
    ):
        yield f"results/{side}.json", to_json(view, indent=2)
        yield f"results/{side}.html", reports.render(view, context, "html", fonts)
        yield f"results/{side}.pdf", reports.render(view, context, "pdf", fonts)


def _json_line(row: TrialScopedRow, vault: Vault) -> str:
    """Return a row in the form that its audit entry has the digest of, and what it held sealed."""
    line: dict[str, object] = {"row": audit.digested_form(row)}
    for column, label in sealed_columns(row).items():
        if column not in ("content", "sealed_file"):  # those are files of their own
            line["unsealed"] = json.loads(vault.unseal(label, getattr(row, column)))
    return canonical(line) + "\n"
