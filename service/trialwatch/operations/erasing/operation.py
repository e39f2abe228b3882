"""The erasure of a subject, from its checks to the disk."""

from sqlmodel import col, func, select

from trialwatch.blinded import protocols
from trialwatch.errors import InputError, NotFoundError, ServiceError
from trialwatch.installation import Installation
from trialwatch.operations.closing_receipts import ErasureReceipt
from trialwatch.operations.erasing import inbox
from trialwatch.operations.erasing.redaction import Redactor
from trialwatch.operations.erasing.rewriting import Rewriter
from trialwatch.protocol.text import statement
from trialwatch.store import audit, due_times, snapshots
from trialwatch.store.erasures import Erasure
from trialwatch.store.tables import SubjectChange
from trialwatch.store.transaction import Transaction
from trialwatch.store.verification import verify_rows
from trialwatch.vault import Vault, erased_subjects
from trialwatch.vault.erased_subjects import DataReceived, ErasedSubjects
from trialwatch.wording import counted

_CONSEQUENCES = (
    "Erasing cannot be undone. The subject leaves every stored extract and every later analysis, "
    "past analyses that used it can no longer be reproduced, and its id can never be used again. "
    "If that is meant, confirm it (--confirm)."
)
_ELSEWHERE = (
    "Backups, exports, and the alerts and reports that were sent still hold the subject. "
    "So does the source of the extracts, until it is removed there."
)


def erase_subject(
    installation: Installation, trial_id: str, subject: str, reason: str, *, confirm: bool
) -> ErasureReceipt:
    """Erase a subject, in one transaction. Done again, this finishes one that was cut short."""
    subject = subject.strip()
    reason = statement("reason", reason, required=True)
    if not (subject and subject.isprintable()):
        raise InputError("subject: give the subject's id, as the extract spells it.")
    with installation.all_work_paused(trial_id):
        with installation.reading(trial_id) as tx:
            vault = installation.vault(tx)
            redactor, is_stored = _check_erasure(tx, vault, subject, reason)
        if not confirm:
            raise InputError(_CONSEQUENCES)
        reports: set[int] = set()
        if is_stored:
            with installation.rewriting(trial_id) as tx:
                rewriter = Rewriter(tx, vault, redactor, installation.settings.font_folder)
                _erase(rewriter, subject, reason)
            reports = rewriter.reports
        removed = inbox.remove_files(installation.inbox_of(trial_id), redactor)
    warnings = [_ELSEWHERE, *installation.database.wipe_free_space()]
    if removed:
        warnings.append(
            f"Removed from the inbox: {counted(removed, 'file')} that named the subject or could "
            "not be searched. If one was waiting, send it again without the subject."
        )
    return ErasureReceipt(
        trial=trial_id,
        repeated=not is_stored,
        reports=tuple(sorted(reports)),
        inbox_files=removed,
        warnings=tuple(warnings),
    )


def _check_erasure(
    tx: Transaction, vault: Vault, subject: str, reason: str
) -> tuple[Redactor, bool]:
    """Return the redactor for a subject, and whether anything of the subject is still stored."""
    known = erased_subjects.subjects_since(tx, vault, DataReceived())
    cells = {cell for record in snapshots.current(tx).values() for cell in record.values()}
    protocol, _ = protocols.current(tx)
    redactor = Redactor(subject, known, "\n".join([protocol.model_dump_json(), *cells]))
    is_stored = any(map(redactor.is_subject, known))
    if not is_stored and subject not in ErasedSubjects.load(tx, vault):
        raise NotFoundError("subject: nothing is stored of a subject with that id.")
    if redactor.sentences(reason) != reason:
        raise InputError("reason: must not name the subject, since the audit trail keeps it.")
    # The rewritten rows are vouched for anew, which must not cover up an earlier change.
    problem = verify_rows(tx).problem
    if problem:
        raise ServiceError(f"Nothing was erased, since the audit trail does not verify. {problem}")
    return redactor, is_stored


def _erase(rewriter: Rewriter, subject: str, reason: str) -> None:
    tx = rewriter.tx
    spellings = rewriter.redactor.spellings
    first = select(func.min(SubjectChange.snapshot)).where(
        SubjectChange.trial_id == tx.trial_id, col(SubjectChange.subject_id).in_(spellings)
    )
    last = snapshots.latest(tx)
    erasure = Erasure(
        first_snapshot=tx.session.exec(first).one(), last_snapshot=last.number if last else 0
    )
    if last:  # a new snapshot, so that no view goes on using what was found with the subject
        records = snapshots.current(tx)
        rest = {id_: record for id_, record in records.items() if id_ not in spellings}
        snapshots.append(tx, rest, last.as_of, incremental=True)
    rewriter.rewrite_all()
    number = erased_subjects.add(tx, rewriter.vault, subject, erasure)
    audit.vouch_again(tx, "open", rewriter.digests, erasure=number)
    audit.vouch_again(tx, "closed", rewriter.digests, erasure=number, reason=reason)
    due_times.wake(tx)
