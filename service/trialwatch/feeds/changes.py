"""What a delivery changes, and whether that is too much to take on trust."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from trialwatch.feeds import jumps
from trialwatch.feeds.columns import ADVERSE_EVENTS, DEATH_FLAG
from trialwatch.feeds.remarks import named
from trialwatch.feeds.table import misspelled_ids
from trialwatch.protocol import Protocol
from trialwatch.store.snapshots import Records

_ORDINARY_LOSS = 2  # subjects or events, which corrections remove from a trial of any size
_ORDINARY_CORRECTIONS = 4  # subjects for whom they change one fact
# The share of subjects for whom corrections may change a fact of randomization, and a result.
_FACTS_CORRECTED, _RESULTS_CORRECTED = 0.1, 0.2
_NAMED = 3


class ChangeCounts(NamedTuple):
    new: int
    changed: int
    vanished: int


def differences(before: Records, after: Records) -> tuple[ChangeCounts, ChangeCounts]:
    """Return those of the subjects and of the events. A refuted event has changed, not vanished."""
    return _difference(before, after), _difference(_events(before), _events(after))


def warnings(before: Records, after: Records) -> Iterator[str]:
    """Yield what a delivery takes away that its counts of subjects and events do not show."""
    gone = before.keys() - after.keys()
    if respelled := misspelled_ids(after.keys() - before.keys(), gone):
        pairs = named(f"{old} is now {new}" for new, old in respelled.items())
        yield (
            f"These ids have changed in case or spacing, and count as new subjects: {pairs}. "
            "Their treatment codes and adverse events do not follow them."
        )
    if affected := [id_ for id_ in gone if ADVERSE_EVENTS in before[id_]]:
        yield f"The adverse events of these subjects vanish with them: {named(affected)}."
    if revived := _deaths(before).keys() - _deaths(after).keys():
        yield f"It lacks deaths that the last extract had: {named(revived)}."


def doubts(
    before: Records, after: Records, last: date | None, as_of: date, protocol: Protocol
) -> Iterator[str]:
    """Yield the reasons to hold an extract. `last` is the date of the one before, if any."""
    if last and as_of < last:
        yield f"This extract of {as_of} is older than the last one, of {last}."
    for noun, then, now in (
        ("subjects", before, after),
        ("events", _events(before), _events(after)),
        ("deaths", _deaths(before), _deaths(after)),
    ):
        lost = sorted(then.keys() - now.keys())
        if is_too_many(len(lost), len(then), protocol.feed.tolerated_loss):
            yield f"It lacks {len(lost):,} of the last one's {len(then):,} {noun}: {_first(lost)}."
    yield from _rewritten(before, after, protocol)
    yield from jumps.doubts(before, after, last, as_of, protocol)


def is_too_many(lost: int, of: int, tolerated_loss: float) -> bool:
    ordinary = tolerated_loss and lost <= _ORDINARY_LOSS and lost < max(of, 2)
    return lost > tolerated_loss * of and not ordinary


def _rewritten(before: Records, after: Records, protocol: Protocol) -> Iterator[str]:
    """Yield each fact that has changed for many subjects. Filling in a blank is no change."""
    shares = dict.fromkeys(("randomized_on", "site", *protocol.strata), _FACTS_CORRECTED)
    shares |= dict.fromkeys(("event_on", "outcome", "outcome_on"), _RESULTS_CORRECTED)
    pairs = [(id_, before[id_], record) for id_, record in after.items() if id_ in before]
    for name, share in shares.items():
        known = [
            (id_, then[name], now[name])
            for id_, then, now in pairs
            if name in then and name in now and (name != "event_on" or "event_status" not in then)
        ]
        changed = sorted(id_ for id_, then, now in known if then.casefold() != now.casefold())
        tolerated = max(share, protocol.feed.tolerated_loss) * len(known)
        if len(changed) > max(tolerated, _ORDINARY_CORRECTIONS):
            yield (
                f"It changes {name} for {len(changed):,} of the {len(known):,} subjects who had "
                f"one: {_first(changed)}."
            )


def _first(ids: list[str]) -> str:
    shown = ", ".join(ids[:_NAMED])
    return f"{shown} and others" if len(ids) > _NAMED else shown


def _events(records: Records) -> dict[str, object]:
    return {
        id_: (day, record.get("event_status"), record.get("outcome"))
        for id_, record in records.items()
        if (day := record.get("outcome_on" if "outcome" in record else "event_on"))
    }


def _deaths(records: Records) -> Records:
    return {id_: record for id_, record in records.items() if record.get(DEATH_FLAG) == "1"}


def _difference(then: Mapping[str, object], now: Mapping[str, object]) -> ChangeCounts:
    return ChangeCounts(
        new=len(now.keys() - then.keys()),
        changed=sum(then.get(id_, value) != value for id_, value in now.items()),
        vanished=len(then.keys() - now.keys()),
    )
