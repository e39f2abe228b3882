"""The totals on a receipt, counted by the code that counts them for the reports."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from trialwatch.blinded import protocols
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.designs import design_of
from trialwatch.feeds import frame_of
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList, in_force
from trialwatch.feeds.extract import changes
from trialwatch.operations.receipts import FeedReceipt
from trialwatch.protocol import Protocol
from trialwatch.store import snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction
from trialwatch.views.forecast import Unit


@dataclass(frozen=True)
class Totals:
    """A trial's events, dropouts and adverse events, with a delivery."""

    unit: Unit
    events: int
    dropouts: int
    affected: AffectedSubjects

    @classmethod
    def of(
        cls, protocol: Protocol, records: Records, as_of: date, listed: AdverseEventList | None
    ) -> Self:
        endpoint = design_of(protocol).trigger_endpoint
        subjects = endpoint.data_in(frame_of(records, protocol))
        tally = endpoint.tally(subjects, as_of)
        return cls(
            unit=endpoint.unit,
            events=tally.count,
            dropouts=int(tally.dropped_out.sum()),
            affected=AffectedSubjects.of(subjects, as_of, listed),
        )


def receipt_of(tx: Transaction, before: Records, after: Records, as_of: date) -> FeedReceipt:
    """Return the receipt for records that take the place of others."""
    last = snapshots.latest(tx)
    totals = Totals.of(protocols.current(tx)[0], after, as_of, in_force(tx))
    subjects, events = changes.differences(before, after)
    return FeedReceipt(
        trial=tx.trial_id,
        as_of=as_of,
        snapshot=last.number if last else None,
        subjects=len(after),
        unit=totals.unit,
        events=totals.events,
        dropouts=totals.dropouts,
        serious_events=totals.affected.serious_events,
        deaths=totals.affected.count("deaths"),
        new=subjects.new,
        changed=subjects.changed,
        vanished=subjects.vanished,
        new_events=events.new,
        changed_events=events.changed,
        vanished_events=events.vanished,
        warnings=tuple(changes.warnings(before, after)),
    )
