"""The totals on a receipt, counted by the code that counts them for the reports."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from trialwatch.blinded import protocols
from trialwatch.blinded.safety import AffectedSubjects
from trialwatch.designs import design_of
from trialwatch.feeds import frame_of
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList, in_force
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import changes
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.operations.receipts import EndpointTotals, FeedReceipt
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
    endpoints: tuple[
        EndpointTotals, ...
    ]  # those that have names; the figures above are the first's

    @classmethod
    def of(
        cls, protocol: Protocol, records: Records, as_of: date, listed: AdverseEventList | None
    ) -> Self:
        # A receipt is for what was sent, and not for the endpoints that are made from it.
        endpoints = [each for each in design_of(protocol).endpoints if not each.table.components]
        subjects = frame_of(records, protocol)
        tallies = [endpoint.tally(endpoint.data_in(subjects), as_of) for endpoint in endpoints]
        return cls(
            unit=endpoints[0].unit,
            events=tallies[0].count,
            dropouts=int(tallies[0].dropped_out.sum()),
            affected=AffectedSubjects.of(subjects, as_of, listed),
            endpoints=tuple(
                EndpointTotals(
                    name=endpoint.name,
                    unit=endpoint.unit,
                    events=tally.count,
                    dropouts=int(tally.dropped_out.sum()),
                )
                for endpoint, tally in zip(endpoints, tallies, strict=True)
                if endpoint.name
            ),
        )


def receipt_of(tx: Transaction, before: Records, after: Records, as_of: date) -> FeedReceipt:
    """Return the receipt for records that take the place of others."""
    last = snapshots.latest(tx)
    protocol, _ = protocols.current(tx)
    layouts = {name: EndpointLayout.of(name, table) for name, table in protocol.endpoints.items()}
    totals = Totals.of(protocol, after, as_of, in_force(tx))
    subjects = changes.of_subjects(before, after)
    first = next(iter(layouts.values()), None) or FeedLayout.of(protocol).endpoints[0]
    events = changes.of_events(before, after, first)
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
        endpoints=tuple(
            _with_changes(each, before, after, layouts[each.name]) for each in totals.endpoints
        ),
        warnings=tuple(changes.warnings(before, after)),
    )


def _with_changes(
    totals: EndpointTotals, before: Records, after: Records, endpoint: EndpointLayout
) -> EndpointTotals:
    return totals.model_copy(update=changes.of_events(before, after, endpoint)._asdict())
