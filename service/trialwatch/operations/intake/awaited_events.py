"""Holding a merged extract until its file of recurrent events has come.

Stored without it, the extract would add follow-up and no events, and could bring on an analysis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from trialwatch.feeds import Feed, FeedLayout
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.store import held_extracts, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction


@dataclass(frozen=True)
class MergeBase:
    """What a delivery is merged into: an extract that waits for its events, or else the last."""

    records: Records
    as_of: date | None
    awaited: tuple[EndpointLayout, ...] = ()
    doubts_of_columns: str = ""  # which the files that are still to come cannot settle

    @classmethod
    def of(cls, tx: Transaction, layout: FeedLayout) -> "MergeBase":
        reason = held_extracts.reason(tx) or ""
        awaited = tuple(each for each in layout.endpoints if _reason(each) in reason)
        if awaited and (held := held_extracts.peek(tx)):
            return cls(*held, awaited, reason.partition(_reason(awaited[0]))[0].strip())
        last = snapshots.latest(tx)
        return cls(snapshots.current(tx), last.as_of if last else None)

    def doubts(self, feed: Feed, as_of: date) -> Iterator[str]:
        """Yield the reasons to hold the merged extract. Those of missing events come last."""
        if self.doubts_of_columns:
            yield self.doubts_of_columns
        is_newer = self.as_of is None or as_of > self.as_of
        has_new_subjects = not feed.records.keys() <= self.records.keys()
        for endpoint in feed.lacks_events_of:
            if is_newer or has_new_subjects or endpoint in self.awaited:
                yield _reason(endpoint)


def _reason(endpoint: EndpointLayout) -> str:
    whose = f" of {endpoint.name}" if endpoint.name else ""
    return f"Its file of events{whose} has not come: send that with --merge, which completes it."
