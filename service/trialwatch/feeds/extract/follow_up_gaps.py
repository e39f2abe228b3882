"""Warning where an extract leaves the end of follow-up to be assumed, and of what is assumed."""

from collections.abc import Iterator, Mapping

from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, ENDS_OF_FOLLOW_UP
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few


def warnings(records: Records) -> Iterator[str]:
    """Yield the warnings for a time to event, whose test counts each day assumed at risk."""
    randomized = {id_: record for id_, record in records.items() if "randomized_on" in record}
    open_ended = [id_ for id_, record in randomized.items() if _is_open_ended(record)]
    dead = [id_ for id_ in open_ended if randomized[id_].get(DEATH_FLAG) == "1"]
    event_free = [record for record in randomized.values() if "event_on" not in record]
    others_are_dated = any(
        "last_seen_on" in record and record.keys().isdisjoint(("dropout_on", "competing_on"))
        for record in event_free
    )
    if dead:
        yield (
            "These subjects have died on no known day, and count as event-free up to the "
            f"extract's date: {first_few(dead)}. Give their died_on or last_seen_on."
        )
    if open_ended and others_are_dated:
        yield (
            f"last_seen_on is blank for {len(open_ended):,} of the subjects on study, but not for "
            "the others. These count as event-free up to the extract's date: "
            f"{first_few(open_ended)}."
        )
    outliving = [id_ for id_, record in randomized.items() if _outlives_death(record)]
    if outliving:
        yield f"These subjects were randomized or had an event after dying: {first_few(outliving)}."


def _is_open_ended(record: Mapping[str, str]) -> bool:
    return record.keys().isdisjoint((*ENDS_OF_FOLLOW_UP, DIED_ON))


def _outlives_death(record: Mapping[str, str]) -> bool:
    latest = max(record["randomized_on"], record.get("event_on", ""))
    return DIED_ON in record and record[DIED_ON] < latest
