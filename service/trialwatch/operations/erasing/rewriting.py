"""Rewriting a trial's rows without a subject, while the append-only triggers are lifted.

Every sealed row is sealed again, at its old size, whether or not it named the subject. So the
rows that change do not show where on the closed side the subject was.
"""

from dataclasses import dataclass, field
from pathlib import Path

from sqlmodel import col, delete, select

from trialwatch.operations.erasing.redaction import Redactor
from trialwatch.store import audit, report_archive
from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import (
    Alert,
    CodeBatch,
    ConditionState,
    Finding,
    HeldExtract,
    RecordBatch,
    RecordedAction,
    ReportFile,
    Snapshot,
    SubjectChange,
    TrialScopedRow,
)
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.vault.sealing_labels import sealed_columns

_NOTE = "A subject was erased from this report after it was issued. No result was changed."
_NO_PDF = (
    "This PDF named a subject who has since been erased, and so was withdrawn. "
    "The same report is kept as HTML, without that subject's id."
)
# The tables that can name a subject, each with its column of open JSON, if it has one.
_OPEN_JSON: dict[type[TrialScopedRow], str | None] = {
    RecordBatch: "body",
    CodeBatch: None,
    Finding: "body",
    RecordedAction: "body",
    Alert: "open_notices",
    ReportFile: None,
}


@dataclass
class Rewriter:
    """Rewrites every row of a trial through a redactor, and keeps account of what changed."""

    tx: Transaction
    vault: Vault
    redactor: Redactor
    font_folder: Path | None
    digests: dict[str, str] = field(default_factory=dict)  # of the rows rewritten, by place
    reports: set[int] = field(default_factory=set)  # the numbers of those that named the subject

    def rewrite_all(self) -> None:
        self._rewrite_snapshots()
        for table, column in _OPEN_JSON.items():
            for row in self.tx.one_by_one(table):
                before = audit.digest_of(row)
                self._rewrite_row(row, column)
                self._note_if_changed(row, before)
        held = self.tx.last(HeldExtract)
        if held:
            held.body = self.redactor.document(held.body, ids_at_depth=0)
            held.reason = self.redactor.sentences(held.reason)
        for watch in self.tx.all(ConditionState):
            watch.value = watch.value and self.redactor.sentences(watch.value)
        self.tx.session.flush()

    def _rewrite_snapshots(self) -> None:
        """Delete the subject's records, and work out each snapshot's digests from what is left."""
        of_trial = col(SubjectChange.trial_id) == self.tx.trial_id
        of_subject = col(SubjectChange.subject_id).in_(self.redactor.spellings)
        self.tx.session.exec(delete(SubjectChange).where(of_trial, of_subject))
        bodies: dict[str, str] = {}
        for snapshot in self.tx.all(Snapshot):
            query = select(SubjectChange.subject_id, SubjectChange.body).where(
                of_trial, SubjectChange.snapshot == snapshot.number
            )
            changes = dict(self.tx.session.exec(query).all())
            for subject, body in changes.items():
                if body is None:
                    del bodies[subject]
                else:
                    bodies[subject] = body
            before = audit.digest_of(snapshot)
            snapshot.digest = digest(canonical(bodies))
            snapshot.changes_digest = digest(canonical(changes))
            self._note_if_changed(snapshot, before)

    def _rewrite_row(self, row: TrialScopedRow, open_column: str | None) -> None:
        if open_column:
            setattr(row, open_column, self.redactor.document(getattr(row, open_column)))
        if isinstance(row, ReportFile) and row.side == "open":
            row.content = self._rewrite_report(row, row.content)
        for column, label in sealed_columns(row).items():
            sealed = getattr(row, column)
            content = self._redact_closed(row, self.vault.unseal(label, sealed))
            setattr(row, column, self.vault.seal(label, content, self.vault.room_of(sealed)))

    def _redact_closed(self, row: TrialScopedRow, content: bytes) -> str | bytes:
        if isinstance(row, ReportFile):
            return self._rewrite_report(row, content)
        ids_at_depth = 1 if isinstance(row, CodeBatch) else None
        return self.redactor.document(content.decode(), ids_at_depth=ids_at_depth)

    def _rewrite_report(self, row: ReportFile, packed: bytes) -> bytes:
        """An archived report without the subject.

        A PDF cannot be edited, and says what its HTML does, so it is withdrawn with a note.
        """
        before = report_archive.unpack(packed, "html").decode()
        after = self.redactor.page(before)
        if after == before:
            return packed
        self.reports.add(row.report)
        after = after.replace("<main>", f'<main>\n<p class="caution">{_NOTE}</p>', 1)
        return report_archive.pack({"html": after.encode(), "pdf": self._withdrawal_pdf(row)})

    def _withdrawal_pdf(self, row: ReportFile) -> bytes:
        from trialwatch.reports import document, pdf  # slow to import

        page = document.Document(
            trial=row.trial_id,
            title=f"Report {row.report} of trial {row.trial_id}",
            byline=f"Trial {row.trial_id}",
            closed=False,
            marking="WITHDRAWN",
            colophon=f"Withdrawn on {self.tx.now:%Y-%m-%d}.",
            blocks=(document.Text("paragraph", _NO_PDF),),
        )
        return pdf.render(page, self.font_folder)

    def _note_if_changed(self, row: TrialScopedRow, digest_before: str) -> None:
        digest_now = audit.digest_of(row)
        if digest_now != digest_before:
            self.digests[audit.place_of(row)] = digest_now
            self.tx.session.flush()
