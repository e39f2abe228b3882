"""What the cycle has computed."""

from dataclasses import dataclass
from typing import Literal

from trialwatch.store import audit
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction, digest
from trialwatch.version import VERSION

Kind = Literal["forecast", "look"]


@dataclass(frozen=True)
class Basis:
    """What a finding was computed from."""

    snapshot: int
    protocol_version: int
    code_batch: int | None = None
    seed: int | None = None


def add(
    tx: Transaction, kind: Kind, number: int, basis: Basis, body: str, sealed: bytes | None = None
) -> None:
    tx.add(
        Finding(
            trial_id=tx.trial_id,
            kind=kind,
            number=number,
            found_at=tx.now,
            snapshot=basis.snapshot,
            protocol_version=basis.protocol_version,
            code_batch=basis.code_batch,
            seed=basis.seed,
            software=VERSION,
            body=body,
            sealed=sealed,
        )
    )
    action = f"{kind}.recorded"
    audit.record(tx, "open", action, number=number, snapshot=basis.snapshot, digest=digest(body))
    if sealed is not None:
        audit.record(tx, "closed", action, number=number, digest=digest(sealed))


def of_kind(tx: Transaction, kind: Kind) -> list[Finding]:
    return tx.all(Finding, Finding.kind == kind)


def newest(tx: Transaction, kind: Kind) -> Finding | None:
    return tx.last(Finding, Finding.kind == kind)
