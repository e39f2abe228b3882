"""The memory that lets an alert be raised when its condition begins, and not again."""

from sqlmodel import col

from trialwatch.store.tables import Watch
from trialwatch.store.transaction import Transaction


def active(tx: Transaction) -> dict[str, str]:
    rows = tx.all(Watch, col(Watch.value).is_not(None))
    return {row.name: row.value or "" for row in rows}


def put(tx: Transaction, name: str, value: str | None) -> int | None:
    """Set a condition's value, or None to end it. If that begins it, the episode's number."""
    watch = tx.last(Watch, Watch.name == name)
    if (watch.value if watch else None) == value:
        return None
    watch = watch or Watch(trial_id=tx.trial_id, name=name, value=None, episodes=0)
    begins = watch.value is None
    watch.value, watch.episodes = value, watch.episodes + begins
    tx.add(watch)
    return watch.episodes if begins else None
