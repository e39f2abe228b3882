"""Reading and verifying the audit trail, and reproducing stored analyses and forecasts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.blinded import forecasts, protocols
from trialwatch.blinded.state import as_released, subjects_in
from trialwatch.designs import design_of
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations.status import audited_viewing
from trialwatch.store import audit, erasures, findings, recorded_actions, stored_looks
from trialwatch.store.stored_looks import LookRow
from trialwatch.store.tables import AuditEntry, Finding, Snapshot
from trialwatch.store.transaction import Transaction
from trialwatch.store.verification import Verification, verify_chain, verify_rows
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.reproduction import Discrepancy, compare_look, differences
from trialwatch.views.audit import TrailEntry
from trialwatch.views.forecast import Forecast
from trialwatch.views.open import ReleasedDecision


@dataclass(frozen=True)
class Reproduction:
    """Whether a stored look or forecast comes out the same when it is computed again."""

    finding: str
    snapshot: int
    protocol_version: int
    software: str
    agrees: bool
    differences: tuple[str, ...]  # the names of the fields, never their values
    corrected: tuple[str, ...] = ()  # those that an earlier release got wrong, which is no failure
    subject_erased: bool = False  # from its data, so that it can differ and be sound
    values: tuple[Discrepancy, ...] = ()  # of both kinds. They are closed

    @property
    def verdict(self) -> str:
        if self.agrees:
            return "Agrees."
        if self.subject_erased:
            return "Cannot be checked: a subject has been erased from its data."
        return f"Differs in {', '.join(self.differences)}."


def trail(installation: Installation, trial_id: str, *, closed: bool) -> list[TrailEntry]:
    """Return the open or the closed audit trail, newest first."""
    if closed:
        with audited_viewing(installation, trial_id, "audit trail") as records:
            return _entries(records.tx, "closed")
    with installation.reading(trial_id) as tx:
        return _entries(tx, "open")


def accounts_trail(installation: Installation) -> list[TrailEntry]:
    with installation.administering() as tx:
        return _entries(tx, "open")


def verify(installation: Installation, trial_id: str) -> list[Verification]:
    with installation.reading(trial_id) as tx:
        return [verify_chain(tx, "open"), verify_chain(tx, "closed"), verify_rows(tx)]


def verify_accounts(installation: Installation) -> Verification:
    with installation.administering() as tx:
        return verify_chain(tx, "open")


def reproduce(
    installation: Installation, trial_id: str, look: int | None = None, snapshot: int | None = None
) -> list[Reproduction]:
    """Compute a look or a snapshot's forecast again: by default all looks, and the last forecast.

    Looks that a redo has replaced are among them.
    """
    with audited_viewing(installation, trial_id, "reproduction") as records:
        taken = stored_looks.on_record(records.tx)
        made = findings.of_kind(records.tx, "forecast")
        if look is None and snapshot is None:
            made = made[-1:]
        else:
            taken = [row for row in taken if row.number == look]
            made = [row for row in made if row.snapshot == snapshot]
        if not (taken or made):
            raise NotFoundError("There is no such look or forecast.")
        of_looks = [_look_again(records, row) for row in taken]
        return of_looks + [_forecast_again(records.tx, row) for row in made]


def _entries(tx: Transaction, chain: audit.Chain) -> list[TrailEntry]:
    return [
        TrailEntry(
            **row.model_dump(exclude={"detail"}), recorded_at=row.at, detail=json.loads(row.detail)
        )
        for row in reversed(tx.all(AuditEntry, AuditEntry.chain == chain))
    ]


def _look_again(records: ClosedRecords, row: LookRow) -> Reproduction:
    name = f"look {row.number} (replaced)" if row.replaced_by else f"look {row.number}"
    try:
        failed, corrected = compare_look(records, row)
    except InputError:  # an early-phase stage that no longer has its subjects
        failed, corrected = [Discrepancy("stage", None, None)], []
    return _reproduction(records.tx, name, row.finding, failed, corrected)


def _forecast_again(tx: Transaction, row: Finding) -> Reproduction:
    design = design_of(protocols.version(tx, row.protocol_version))
    subjects = subjects_in(tx, design.protocol, row.snapshot)
    subjects = forecasts.with_reporting_delay(tx, design, subjects, row.snapshot)
    as_of = tx.session.get_one(Snapshot, (tx.trial_id, row.snapshot)).as_of
    stored = Forecast.model_validate_json(row.body)
    if stored.resized:
        design = as_released(design, recorded_actions.bodies(tx, "release", ReleasedDecision))
    again = forecasts.compute(
        design, subjects, as_of, row.seed or 0, resized=stored.resized, schedule=stored.schedule
    )
    return _reproduction(tx, f"forecast as of {as_of}", row, differences(stored, again), [])


def _reproduction(
    tx: Transaction,
    name: str,
    row: Finding,
    failed: Sequence[Discrepancy],
    corrected: Sequence[Discrepancy],
) -> Reproduction:
    return Reproduction(
        finding=name,
        snapshot=row.snapshot,
        protocol_version=row.protocol_version,
        software=row.software,
        agrees=not failed,
        differences=tuple(dict.fromkeys(each.field for each in failed)),
        corrected=tuple(dict.fromkeys(each.field for each in corrected)),
        subject_erased=erasures.rests_on_erased_subject(tx, row.snapshot),
        values=(*failed, *corrected),
    )
