"""The audit trail: two hash chains for each trial.

The open chain is the same whatever the treatment codes are. The closed chain has all that touches
codes or closed results, but names them only by the digest of their ciphertext, so that neither
chain holds a secret and both verify without the key.
"""

from dataclasses import dataclass
from datetime import UTC
from typing import Literal, get_args

from trialwatch.store.tables import AuditEntry, AuditHead
from trialwatch.store.transaction import Transaction, canonical, digest

Chain = Literal["open", "closed"]


@dataclass(frozen=True)
class Verdict:
    trial: str
    chain: Chain
    entries: int
    head: str
    problem: str | None


def record(tx: Transaction, chain: Chain, action: str, **detail: object) -> None:
    head = _head(tx, chain)
    entry = AuditEntry(
        trial_id=tx.trial_id,
        chain=chain,
        number=head.entries + 1,
        at=tx.now,
        actor=tx.actor,
        action=action,
        detail=canonical(detail),
        hash="",
    )
    entry.hash = _hash(entry, head.hash)
    head.entries, head.hash = entry.number, entry.hash
    tx.add(entry)
    tx.add(head)


def verify(tx: Transaction) -> list[Verdict]:
    """Check that no entry was edited, removed or put in."""
    verdicts = []
    for chain in get_args(Chain):
        head = _head(tx, chain)
        problem = _first_problem(tx.all(AuditEntry, AuditEntry.chain == chain), head)
        verdicts.append(Verdict(tx.trial_id, chain, head.entries, head.hash, problem))
    return verdicts


def _first_problem(entries: list[AuditEntry], head: AuditHead) -> str | None:
    previous = ""
    for number, entry in enumerate(entries, start=1):
        if entry.number != number:
            return f"Entry {number} is missing."
        if entry.hash != _hash(entry, previous):
            return f"Entry {number} was changed."
        previous = entry.hash
    if len(entries) < head.entries or not entries:
        return f"Entry {len(entries) + 1} is missing."
    return None if previous == head.hash else "The chain does not end where it was left."


def _head(tx: Transaction, chain: Chain) -> AuditHead:
    head = tx.last(AuditHead, AuditHead.chain == chain)
    return head or AuditHead(trial_id=tx.trial_id, chain=chain, entries=0, hash="")


def _hash(entry: AuditEntry, previous: str) -> str:
    at = entry.at.astimezone(UTC).isoformat(timespec="microseconds")
    place = [previous, entry.trial_id, entry.chain, entry.number]
    return digest(canonical([*place, at, entry.actor, entry.action, entry.detail]))
