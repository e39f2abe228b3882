"""The stored state of each monitored condition, so that its alert is raised once, as it begins."""

from sqlmodel import col

from trialwatch.store.tables import ConditionState
from trialwatch.store.transaction import Transaction


def active(tx: Transaction) -> dict[str, str]:
    """Return the value of each condition that holds now, by its name."""
    rows = tx.all(ConditionState, col(ConditionState.value).is_not(None))
    return {row.name: row.value or "" for row in rows}


def put(tx: Transaction, name: str, value: str | None) -> int | None:
    """Set a condition's value, or None to end it. If it begins, return the episode's number."""
    row = tx.last(ConditionState, ConditionState.name == name)
    if row is None:
        row = ConditionState(trial_id=tx.trial_id, name=name, value=None, episodes=0)
    if row.value == value:
        return None
    begins = row.value is None
    row.value = value
    if begins:
        row.episodes += 1
    tx.add(row)
    return row.episodes if begins else None
