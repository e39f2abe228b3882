"""Holding a merged extract until both its list of subjects and its recurrent events have come.

Stored alone, the list would add follow-up and no events, and the events would be counted against
an older follow-up. Either could bring on an analysis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from trialwatch.feeds import Feed, FeedLayout
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract.event_files import missing_file_warning
from trialwatch.store import held_extracts, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction

_NOT_COME = "has not come: send that with --merge, which completes it."
_LIST_REASON = f"Its list of subjects {_NOT_COME}"


@dataclass(frozen=True)
class MergeBase:
    """What a delivery is merged into: an extract that waits for a file, or else the last."""

    records: Records
    as_of: date | None
    awaited: tuple[EndpointLayout, ...] = ()
    awaits_list: bool = False
    doubts_of_columns: str = ""  # which the files that are still to come cannot settle

    @classmethod
    def of(cls, tx: Transaction, layout: FeedLayout) -> "MergeBase":
        reason = held_extracts.reason(tx) or ""
        starts = [reason.find(each) for each in (_LIST_REASON, *map(_reason, layout.endpoints))]
        if max(starts) >= 0 and (held := held_extracts.peek(tx)):
            awaited = tuple(each for each in layout.endpoints if _reason(each) in reason)
            first = min(start for start in starts if start >= 0)
            return cls(*held, awaited, _LIST_REASON in reason, reason[:first].strip())
        last = snapshots.latest(tx)
        return cls(snapshots.current(tx), last.as_of if last else None)

    @property
    def is_held(self) -> bool:
        return self.awaits_list or bool(self.awaited)

    def add_remarks(self, feed: Feed, as_of: date, *, confirmed: bool) -> None:
        """Add the reasons to hold the merged extract, or what follows if it is stored as it is."""
        feed.remarks.doubts += self._doubts(feed, as_of)
        if confirmed:
            lacking = self._lacking_events(feed, as_of)
            feed.remarks.warnings += [missing_file_warning(each, feed.records) for each in lacking]

    def _doubts(self, feed: Feed, as_of: date) -> Iterator[str]:
        """Yield the reasons to hold the merged extract. Those of missing files come last."""
        if self.doubts_of_columns:
            yield self.doubts_of_columns
        brings_events = len(feed.lacks_events_of) < len(feed.event_lists)
        starts_an_extract = self._is_before(as_of) and not self.is_held
        if not feed.has_follow_up and (self.awaits_list or (starts_an_extract and brings_events)):
            yield _LIST_REASON
        yield from map(_reason, self._lacking_events(feed, as_of))

    def _lacking_events(self, feed: Feed, as_of: date) -> list[EndpointLayout]:
        # Events that came first are those of the whole list, new subjects included.
        has_new_subjects = not (self.awaits_list or feed.records.keys() <= self.records.keys())
        is_news = self._is_before(as_of) or has_new_subjects
        return [each for each in feed.lacks_events_of if is_news or each in self.awaited]

    def _is_before(self, as_of: date) -> bool:
        return self.as_of is None or self.as_of < as_of


def is_for_a_file(doubt: str) -> bool:
    """Return whether a reason to hold an extract is that one of its files has not come."""
    return doubt.endswith(_NOT_COME)


def _reason(endpoint: EndpointLayout) -> str:
    whose = f" of {endpoint.name}" if endpoint.name else ""
    return f"Its file of events{whose} {_NOT_COME}"
