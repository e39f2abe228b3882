"""For an auditor: the trail, its verification, and findings computed again."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel, JsonValue

from trialwatch.blinded import forecasts
from trialwatch.blinded.state import as_released, subjects_in
from trialwatch.errors import NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations.status import viewing
from trialwatch.store import acts, audit, findings, protocols
from trialwatch.store.tables import AuditEntry, Finding, Snapshot
from trialwatch.store.transaction import Transaction
from trialwatch.store.verification import Verdict, verify_chain, verify_rows
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.cutting import cut_again
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.forecast import Forecast
from trialwatch.views.open import DoneLook, Release
from trialwatch.views.trail import Entry


@dataclass(frozen=True)
class Reproduction:
    finding: str
    snapshot: int
    protocol_version: int
    software: str
    agrees: bool
    differences: tuple[str, ...]  # the names of the fields, never their values


def trail(installation: Installation, trial_id: str, *, closed: bool) -> list[Entry]:
    """Newest first."""
    if closed:
        with viewing(installation, trial_id, "audit trail") as records:
            return _entries(records.tx, "closed")
    with installation.reading(trial_id) as tx:
        return _entries(tx, "open")


def accounts_trail(installation: Installation) -> list[Entry]:
    with installation.administering() as tx:
        return _entries(tx, "open")


def verify(installation: Installation, trial_id: str) -> list[Verdict]:
    with installation.reading(trial_id) as tx:
        return [verify_chain(tx, "open"), verify_chain(tx, "closed"), verify_rows(tx)]


def verify_accounts(installation: Installation) -> Verdict:
    with installation.administering() as tx:
        return verify_chain(tx, "open")


def reproduce(
    installation: Installation, trial_id: str, look: int | None = None, snapshot: int | None = None
) -> list[Reproduction]:
    """A look, or the forecast of a snapshot. With neither, every look and the last forecast."""
    with viewing(installation, trial_id, "reproduction") as records:
        looks, made = (findings.of_kind(records.tx, kind) for kind in ("look", "forecast"))
        if look is None and snapshot is None:
            chosen = looks + made[-1:]
        else:
            chosen = [row for row in looks if row.number == look]
            chosen += [row for row in made if row.snapshot == snapshot]
        if not chosen:
            raise NotFoundError("There is no such look or forecast.")
        return [_reproduced(records, row) for row in chosen]


def _entries(tx: Transaction, chain: audit.Chain) -> list[Entry]:
    return [
        Entry(
            **row.model_dump(exclude={"detail"}), recorded_at=row.at, detail=json.loads(row.detail)
        )
        for row in reversed(tx.all(AuditEntry, AuditEntry.chain == chain))
    ]


def _reproduced(records: ClosedRecords, row: Finding) -> Reproduction:
    tx = records.tx
    protocol = protocols.version(tx, row.protocol_version)
    subjects = subjects_in(tx, protocol, row.snapshot)
    stored: BaseModel
    again: BaseModel
    if row.kind == "look":
        *earlier, stored = [look for look in records.looks() if look.number <= row.number]
        done = DoneLook.model_validate_json(row.body)
        book = CodeBook.load(tx, records.vault, row.code_batch)
        cut = cut_again(tx, protocol, stored, subjects, book)
        count = min(cut.count, done.events) if protocol.design.in_order else cut.count
        counted = done.model_copy(update={"events": count, "randomized": len(cut.subjects)})
        again, name = analyst_of(protocol).analyze(cut, counted, earlier), f"look {row.number}"
    else:
        as_of = tx.session.get_one(Snapshot, (tx.trial_id, row.snapshot)).as_of
        stored, name = Forecast.model_validate_json(row.body), f"forecast as of {as_of}"
        subjects = forecasts.enriched(tx, protocol, subjects, row.snapshot)
        if stored.resized:
            protocol = as_released(protocol, acts.bodies(tx, "release", Release))
        again = forecasts.compute(protocol, subjects, as_of, row.seed or 0, resized=stored.resized)
    then, now = stored.model_dump(mode="json", exclude_unset=True), again.model_dump(mode="json")
    differences = tuple(dict.fromkeys(_differences(then, now, "")))
    return Reproduction(
        name, row.snapshot, row.protocol_version, row.software, not differences, differences
    )


def _differences(then: JsonValue, now: JsonValue, path: str) -> Iterator[str]:
    """Numbers may differ by rounding, as they do between machines."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from _differences(value, now.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for pair in zip(then, now, strict=True):
            yield from _differences(*pair, path)
    elif isinstance(then, float) and isinstance(now, float):
        if not math.isclose(then, now, rel_tol=1e-7, abs_tol=1e-9):
            yield path
    elif then != now:
        yield path
