"""What is on record of each erasure of a subject. None of it names the subject."""

from pydantic import BaseModel

from trialwatch.store import recorded_actions
from trialwatch.store.transaction import Transaction


class Erasure(BaseModel, frozen=True):
    """An erasure's record: the first snapshot with the subject, and the last before the erasure."""

    first_snapshot: int | None
    last_snapshot: int


def rests_on_erased_subject(tx: Transaction, snapshot: int) -> bool:
    """Return whether a subject was erased from a snapshot, whose findings may then differ."""
    return any(
        each.first_snapshot is not None and each.first_snapshot <= snapshot <= each.last_snapshot
        for each in recorded_actions.bodies(tx, "erasure", Erasure)
    )
