"""Telling the sender how competing events are read, and where some seem to be missing."""

from collections.abc import Collection, Iterator, Mapping

from trialwatch.feeds.columns import COMPETING_ON, DEATH_FLAG
from trialwatch.feeds.endpoint_fields import records_of
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import MAPPING_HINT
from trialwatch.store.snapshots import Records
from trialwatch.wording import counted, first_few


def column_warnings(given: Collection[str], layout: FeedLayout) -> Iterator[str]:
    """Yield a warning for each endpoint that is tested by Gray's test, and lacks the column."""
    for endpoint in layout.endpoints:
        column = endpoint.column(COMPETING_ON)
        if endpoint.name in layout.with_competing_risks and column not in given:
            yield (
                f"There is no {column} column, so no subject has a competing event, and Gray's "
                f"test allows for none. {MAPPING_HINT}"
            )


def notes(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield the number of dates in each column of competing events that has any."""
    for endpoint in layout.endpoints:
        column = endpoint.column(COMPETING_ON)
        if count := sum(column in record for record in records.values()):
            yield f"Subjects with a date in {column}: {count:,}."


def warnings(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield what the sender may not expect of each endpoint's competing events."""
    for endpoint in layout.endpoints:
        if endpoint.is_time_to_event:
            are_expected = endpoint.name in layout.with_competing_risks
            own = records_of(records, endpoint.name)
            yield from map(endpoint.about, _warnings(own, are_expected=are_expected))


def _warnings(records: Records, *, are_expected: bool) -> Iterator[str]:
    competing = {id_: record for id_, record in records.items() if COMPETING_ON in record}
    if competing and not are_expected:
        yield (
            f"{COMPETING_ON} is given for {counted(len(competing), 'subject')}, but the protocol's "
            "test is not gray. Follow-up ends on that day and the test takes it as a censoring, "
            "so it does not compare the chances of having the event."
        )
    forestalled = [
        id_
        for id_, record in competing.items()
        if _has_event(record) and record["event_on"] > record[COMPETING_ON]
    ]
    if forestalled:
        yield (
            "These subjects' events come after their competing events, and do not count: "
            f"{first_few(forestalled)}."
        )
    if are_expected and (dead := [id_ for id_, each in records.items() if _only_died(each)]):
        yield (
            "These subjects have died with neither the event nor a competing one, and are "
            f"censored: {first_few(dead)}. If death competes, give its date as {COMPETING_ON}."
        )


def _has_event(record: Mapping[str, str]) -> bool:
    return "event_on" in record and record.get("event_status") != "refuted"


def _only_died(record: Mapping[str, str]) -> bool:
    died_on_study = record.get(DEATH_FLAG) == "1" and "randomized_on" in record
    return died_on_study and COMPETING_ON not in record and not _has_event(record)
