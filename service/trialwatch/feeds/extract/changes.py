"""Comparing an extract with the one before: what changes, and whether to hold it for that."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from trialwatch.feeds.columns import ADVERSE_EVENTS, COMPETING_ON, DEATH_FLAG, EVENT_DATES
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import excess_events
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.listed_events import all_listed
from trialwatch.feeds.parsing.file_table import misspelled_ids
from trialwatch.protocol import Protocol
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few

_ORDINARY_LOSS = 2  # subjects or events, which corrections remove from a trial of any size
_ORDINARY_CORRECTIONS = 4  # subjects for whom they change one fact
# The share of subjects for whom corrections may change a fact of randomization, and a result.
_FACTS_CORRECTED = 0.1
_RESULTS_CORRECTED = 0.2


class ChangeCounts(NamedTuple):
    """The numbers of new, changed and vanished items between two extracts."""

    new: int
    changed: int
    vanished: int


def of_subjects(before: Records, after: Records) -> ChangeCounts:
    return _difference(before, after)


def of_events(before: Records, after: Records, endpoint: EndpointLayout) -> ChangeCounts:
    """Return how an endpoint's events differ. A refuted event has changed, not vanished."""
    return _difference(_events(before, endpoint), _events(after, endpoint))


def warnings(before: Records, after: Records) -> Iterator[str]:
    """Yield what a delivery takes away that its counts of subjects and events do not show."""
    gone = before.keys() - after.keys()
    respelled = misspelled_ids(after.keys() - before.keys(), gone)
    if respelled:
        pairs = first_few(f"{old} is now {new}" for new, old in respelled.items())
        yield (
            f"These ids have changed in case or spacing, and count as new subjects: {pairs}. "
            "Their treatment codes and adverse events do not follow them."
        )
    affected = [id_ for id_ in gone if ADVERSE_EVENTS in before[id_]]
    if affected:
        yield f"The adverse events of these subjects vanish with them: {first_few(affected)}."
    revived = _deaths(before).keys() - _deaths(after).keys()
    if revived:
        yield f"It lacks deaths that the last extract had: {first_few(revived)}."


def doubts(
    before: Records, after: Records, last: date | None, as_of: date, protocol: Protocol
) -> Iterator[str]:
    """Yield the reasons to hold an extract. `last` is the date of the one before, if any."""
    if last and as_of < last:
        yield f"This extract of {as_of} is older than the last one, of {last}."
    endpoints = FeedLayout.of(protocol).endpoints
    compared: dict[str, tuple[Mapping[str, object], Mapping[str, object]]]
    compared = {"subjects": (before, after)}
    for endpoint in endpoints:
        noun = "events"
        if endpoint.name:
            noun = f"{'events' if endpoint.is_time_to_event else 'outcomes'} of {endpoint.name}"
        compared[noun] = (_events(before, endpoint), _events(after, endpoint))
        competing = endpoint.column(COMPETING_ON)
        compared[f"dates in {competing}"] = (_having(before, competing), _having(after, competing))
    compared["deaths"] = (_deaths(before), _deaths(after))
    for noun, (then, now) in compared.items():
        lost = sorted(then.keys() - now.keys())
        if is_too_many(len(lost), len(then), protocol.feed.tolerated_loss):
            yield (
                f"It lacks {len(lost):,} of the last one's {len(then):,} {noun}: "
                f"{_three_and_others(lost)}."
            )
    yield from _rewritten(before, after, protocol)
    for endpoint in endpoints:
        yield from excess_events.doubts(before, after, last, as_of, protocol, endpoint)


def is_too_many(lost: int, of: int, tolerated_loss: float) -> bool:
    """Return whether more is lost than the protocol tolerates, and than corrections explain."""
    loses_all_of_several = lost >= max(of, 2)
    is_ordinary = tolerated_loss > 0 and lost <= _ORDINARY_LOSS and not loses_all_of_several
    return lost > tolerated_loss * of and not is_ordinary


def _rewritten(before: Records, after: Records, protocol: Protocol) -> Iterator[str]:
    """Yield each fact that has changed for many subjects. Filling in a blank is no change."""
    facts = ("randomized_on", "site", *protocol.strata, *protocol.population_columns)
    shares = dict.fromkeys(facts, _FACTS_CORRECTED)
    status_of = {}
    for endpoint in FeedLayout.of(protocol).endpoints:
        results = endpoint.columns(("event_on", COMPETING_ON, "outcome", "outcome_on"))
        shares |= dict.fromkeys(results, _RESULTS_CORRECTED)
        status_of[endpoint.column("event_on")] = endpoint.column("event_status")
    pairs = [(id_, before[id_], record) for id_, record in after.items() if id_ in before]
    for name, share in shares.items():
        known = [(id_, then, now) for id_, then, now in pairs if name in then and name in now]
        if name in status_of:  # only a confirmed event's date was settled
            known = [(id_, then, now) for id_, then, now in known if status_of[name] not in then]
        changed = sorted(
            id_ for id_, then, now in known if then[name].casefold() != now[name].casefold()
        )
        tolerated = max(share, protocol.feed.tolerated_loss) * len(known)
        if len(changed) > max(tolerated, _ORDINARY_CORRECTIONS):
            yield (
                f"It changes {name} for {len(changed):,} of the {len(known):,} subjects who had "
                f"one: {_three_and_others(changed)}."
            )


def _three_and_others(ids: list[str]) -> str:
    """Return the first ids, for a sentence that has given their number already."""
    shown = ", ".join(ids[:3])
    return f"{shown} and others" if len(ids) > 3 else shown


def _events(records: Records, endpoint: EndpointLayout) -> dict[str, object]:
    """Return the event or the outcome of each subject who has one, or each recurrent event."""
    status, outcome = endpoint.columns(("event_status", "outcome"))
    mark = endpoint.column(endpoint.result_mark)
    result_date = endpoint.column(endpoint.result_date)
    events: dict[str, object] = {}
    for id_, record in records.items():
        day = record.get(result_date)
        if day and mark in record:
            events[id_] = (day, record.get(status), record.get(outcome))
    for id_, event in all_listed(records, endpoint.column(EVENT_DATES)):
        name = f"{id_} on {event.event_on}"
        while name in events:
            name += " again"
        events[name] = event.event_status
    return events


def _having(records: Records, column: str) -> Records:
    return {id_: record for id_, record in records.items() if column in record}


def _deaths(records: Records) -> Records:
    return {id_: record for id_, record in records.items() if record.get(DEATH_FLAG) == "1"}


def _difference(then: Mapping[str, object], now: Mapping[str, object]) -> ChangeCounts:
    return ChangeCounts(
        new=len(now.keys() - then.keys()),
        changed=sum(then.get(id_, value) != value for id_, value in now.items()),
        vanished=len(then.keys() - now.keys()),
    )
