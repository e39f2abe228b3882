"""Storing and reading the cycle's results (findings), such as forecasts and interim analyses."""

from dataclasses import dataclass
from typing import Literal

from trialwatch.store import audit
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction
from trialwatch.version import VERSION

FindingKind = Literal[
    "survey",
    "forecast",
    "look",
    "redone-look",
    "review",
    "second-opinion",
    "restatement",
    "power",
    "superseding",
    "safety",
    "allocation",
    "standing",
]


@dataclass(frozen=True)
class Provenance:
    """What a finding was computed from."""

    snapshot: int
    protocol_version: int
    code_batch: int | None = None
    seed: int | None = None


def add(
    tx: Transaction,
    kind: FindingKind,
    number: int,
    basis: Provenance,
    body: str = "",
    sealed: bytes | None = None,
) -> None:
    """Store and audit a finding. The open chain does not hear of one that is wholly sealed."""
    row = Finding(
        trial_id=tx.trial_id,
        kind=kind,
        number=number,
        found_at=tx.now,
        software=VERSION,
        body=body,
        sealed=sealed,
        snapshot=basis.snapshot,
        protocol_version=basis.protocol_version,
        code_batch=basis.code_batch,
        seed=basis.seed,
    )
    action = f"{kind}.recorded"
    chain: audit.Chain = "open" if sealed is None else "closed"
    audit.append(tx, row, chain, action, number=number, snapshot=basis.snapshot)
    if body and sealed is not None:
        audit.record(tx, "open", action, number=number, snapshot=basis.snapshot)


def provenance_of(row: Finding) -> Provenance:
    return Provenance(row.snapshot, row.protocol_version, row.code_batch)


def of_kind(tx: Transaction, kind: FindingKind) -> list[Finding]:
    return tx.all(Finding, Finding.kind == kind)


def newest(tx: Transaction, kind: FindingKind) -> Finding | None:
    return tx.last(Finding, Finding.kind == kind)


def count(tx: Transaction, kind: FindingKind) -> int:
    return tx.count(Finding, Finding.kind == kind)


def current_body(tx: Transaction, kind: FindingKind, basis: Provenance) -> str | None:
    """Return the newest finding's body, if it comes from that snapshot and protocol."""
    row = newest(tx, kind)
    if row and row.snapshot == basis.snapshot and row.protocol_version == basis.protocol_version:
        return row.body
    return None
