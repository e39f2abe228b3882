"""The record of what people have declared, approved, decided and acknowledged."""

from typing import Literal, TypeVar

from pydantic import BaseModel

from trialwatch.store import audit
from trialwatch.store.tables import RecordedAction
from trialwatch.store.transaction import Transaction

ActionKind = Literal[
    "approval",
    "closure",
    "erasure",
    "declaration",
    "release",
    "decision",
    "acknowledgement",
    "adoption",
    "adverse_events",
    "redo",
    "declaration-withdrawal",
    "decision-withdrawal",
    "new-columns",
    "estimate",
]
Model = TypeVar("Model", bound=BaseModel)

_ALSO_IN_OPEN_AUDIT: frozenset[ActionKind] = frozenset(
    {"approval", "declaration", "release", "redo", "declaration-withdrawal"}
)


def add(
    tx: Transaction, kind: ActionKind, body: BaseModel | None, sealed: bytes | None = None
) -> int:
    """Store an action under the next number of its kind, audit it, and return the number."""
    row = RecordedAction(
        trial_id=tx.trial_id,
        kind=kind,
        number=next_number(tx, kind),
        at=tx.now,
        actor=tx.actor,
        body=body.model_dump_json() if body else "",
        sealed=sealed,
    )
    audit.append(tx, row, "closed", f"{kind}.recorded", number=row.number)
    if kind in _ALSO_IN_OPEN_AUDIT:
        audit.record(tx, "open", f"{kind}.recorded", number=row.number)
    return row.number


def next_number(tx: Transaction, kind: ActionKind) -> int:
    return tx.count(RecordedAction, RecordedAction.kind == kind) + 1


def of_kind(tx: Transaction, kind: ActionKind) -> list[RecordedAction]:
    return tx.all(RecordedAction, RecordedAction.kind == kind)


def bodies(tx: Transaction, kind: ActionKind, model: type[Model]) -> tuple[Model, ...]:
    """Return the unsealed part of each action of a kind, oldest first."""
    return tuple(model.model_validate_json(row.body) for row in of_kind(tx, kind))
