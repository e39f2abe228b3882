"""What a delivery changes, and whether that is too much to take on trust."""

from collections.abc import Iterator, Mapping
from datetime import date

from trialwatch.store.snapshots import Records

_ORDINARY_LOSS = 2  # subjects or events, which corrections remove from a trial of any size


def differences(before: Records, after: Records) -> dict[str, int]:
    """The counts of a receipt. An event that is refuted has changed, not vanished."""
    then, now = _events(before), _events(after)
    return _counts(before, after, "") | _counts(then, now, "_events")


def doubts(
    before: Records, after: Records, last: date, as_of: date, tolerated_loss: float
) -> Iterator[str]:
    """The reasons to hold an extract."""
    if as_of < last:
        yield f"This extract of {as_of} is older than the last one, of {last}."
    for noun, then, now in (
        ("subjects", before, after),
        ("events", _events(before), _events(after)),
    ):
        lost = sorted(then.keys() - now.keys())
        if is_too_many(len(lost), len(then), tolerated_loss):
            named = ", ".join(lost[:3]) + " and others" * (len(lost) > 3)
            yield f"It lacks {len(lost):,} of the last one's {len(then):,} {noun}: {named}."


def is_too_many(lost: int, of: int, tolerated_loss: float) -> bool:
    ordinary = tolerated_loss and lost <= _ORDINARY_LOSS and lost < max(of, 2)
    return lost > tolerated_loss * of and not ordinary


def _events(records: Records) -> dict[str, object]:
    return {
        id_: (day, record.get("event_status"), record.get("outcome"))
        for id_, record in records.items()
        if (day := record.get("outcome_on" if "outcome" in record else "event_on"))
    }


def _counts(then: Mapping[str, object], now: Mapping[str, object], suffix: str) -> dict[str, int]:
    return {
        f"new{suffix}": len(now.keys() - then.keys()),
        f"changed{suffix}": sum(then.get(id_, value) != value for id_, value in now.items()),
        f"vanished{suffix}": len(then.keys() - now.keys()),
    }
