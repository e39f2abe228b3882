"""Checking that an endpoint has the events that it includes, as PFS has each death."""

from collections.abc import Iterator, Mapping

from trialwatch.feeds.endpoint_fields import field_of
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.store.snapshots import Records
from trialwatch.wording import counted, first_few


def warnings(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield a warning for each endpoint that lacks events of one that it includes.

    It is no fault, since a censoring rule may leave out a death that follows missed visits.
    """
    for endpoint in layout.named_endpoints:
        for included in endpoint.includes:
            ids = [id_ for id_, each in records.items() if _lacks(each, endpoint.name, included)]
            if ids:
                yield (
                    f"{endpoint.name} includes {included}, but for {counted(len(ids), 'subject')} "
                    f"an event of {included} has no event of {endpoint.name} on or before it: "
                    f"{first_few(ids)}. Each endpoint is analyzed as it was sent."
                )


def _lacks(record: Mapping[str, str], endpoint: str | None, included: str) -> bool:
    included_day = _event_day(record, included)
    if not included_day:
        return False
    day = _event_day(record, endpoint)
    return not day or day > included_day


def _event_day(record: Mapping[str, str], endpoint: str | None) -> str | None:
    """Return the day of an event that is confirmed, or may yet be."""
    if record.get(field_of(endpoint, "event_status")) == "refuted":
        return None
    return record.get(field_of(endpoint, "event_on"))
