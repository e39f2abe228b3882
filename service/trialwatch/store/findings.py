"""What the cycle has computed."""

from dataclasses import dataclass
from typing import Literal

from trialwatch.store import audit
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction
from trialwatch.version import VERSION

Kind = Literal[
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
    kind: Kind,
    number: int,
    basis: Provenance,
    body: str = "",
    sealed: bytes | None = None,
) -> None:
    """A finding without a body is wholly closed: the open chain does not hear of it."""
    row = Finding(
        trial_id=tx.trial_id,
        kind=kind,
        number=number,
        found_at=tx.now,
        software=VERSION,
        body=body,
        sealed=sealed,
        **vars(basis),
    )
    action, detail = f"{kind}.recorded", {"number": number, "snapshot": basis.snapshot}
    audit.append(tx, row, "open" if sealed is None else "closed", action, **detail)
    if body and sealed is not None:
        audit.record(tx, "open", action, **detail)


def provenance_of(row: Finding) -> Provenance:
    return Provenance(row.snapshot, row.protocol_version, row.code_batch)


def of_kind(tx: Transaction, kind: Kind) -> list[Finding]:
    return tx.all(Finding, Finding.kind == kind)


def newest(tx: Transaction, kind: Kind) -> Finding | None:
    return tx.last(Finding, Finding.kind == kind)


def count(tx: Transaction, kind: Kind) -> int:
    return tx.count(Finding, Finding.kind == kind)


def current_body(tx: Transaction, kind: Kind, basis: Provenance) -> str | None:
    """The newest finding's body, if it comes from that snapshot and protocol."""
    row = newest(tx, kind)
    fits = row and (row.snapshot, row.protocol_version) == (basis.snapshot, basis.protocol_version)
    return row.body if row and fits else None
