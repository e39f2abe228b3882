"""Full extracts coming in. A doubtful one is held until it is confirmed or discarded."""

from collections.abc import Callable, Sequence
from datetime import date

from trialwatch.blinded import conditions, notices, protocols
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, FeedLayout, File, read_feed
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.feeds.extract import changes
from trialwatch.installation import Installation
from trialwatch.operations.intake import deliveries
from trialwatch.operations.intake.awaited_events import MergeBase, is_for_a_file
from trialwatch.operations.intake.totals import receipt_of
from trialwatch.operations.receipts import DeliveryOutcome, FeedReceipt
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import audit, condition_states, due_times, held_extracts, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction

_SUPERSEDED = "Another extract has since taken its place. To go back to it, send it with --confirm."


def ingest(
    installation: Installation,
    trial_id: str,
    files: Sequence[File],
    *,
    as_of: date | None = None,
    reading: ReadingOptions | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> FeedReceipt:
    """Store an extract taken on `as_of`, by default today. A doubtful one is held."""
    with installation.database.lock(f"intake:{trial_id}"):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
            layout = FeedLayout.of(protocol, reading)
            base = MergeBase.of(tx, layout) if layout.reading.merge else None
        day = as_of or protocol.today(tx.now)

        def read() -> Feed:
            feed = read_feed(files, layout, day, base.records if base else None)
            if base:
                base.add_remarks(feed, day, confirmed=confirm)
            return feed

        return accept_extract(
            installation,
            protocol,
            read,
            day,
            dated=as_of is not None,
            extends_held=base is not None and base.is_held,
            confirm=confirm,
            dry_run=dry_run,
        )


def accept_extract(
    installation: Installation,
    protocol: Protocol,
    read: Callable[[], Feed],
    as_of: date,
    *,
    dated: bool = True,
    extends_held: bool = False,
    confirm: bool = False,
    dry_run: bool = False,
) -> FeedReceipt:
    """Store, hold or ignore as a repeat the extract that `read` returns.

    With `dated` the sender vouches for `as_of`, so even an unchanged extract is news.
    With `extends_held` it was merged into the extract that is held.
    """
    with deliveries.recording_refusal(installation, protocol.id, dry_run=dry_run):
        deliveries.refuse_future(installation, protocol, as_of)
        feed = read()
    with deliveries.transaction(installation, protocol.id, dry_run=dry_run) as tx:
        last = snapshots.latest(tx)
        before = snapshots.current(tx)
        erased = deliveries.erased_among(installation, tx, feed.records, feed.remarks)
        kept = {id_: record for id_, record in feed.records.items() if id_ not in erased}
        records = event_lists.with_events(tx, kept)
        doubts = []
        if not confirm:
            last_day = last.as_of if last else None
            doubts += feed.remarks.doubts
            doubts += changes.doubts(before, records, last_day, as_of, protocol)
        outcome: DeliveryOutcome = "held" if doubts else "stored"
        is_whole = not any(map(is_for_a_file, doubts))  # else the file to come may have news
        # If the last extract is dated in the future, one with the right date must be able to win.
        if last and last.as_of <= protocol.today(tx.now):
            if is_whole and before == records and (last.as_of == as_of or not dated):
                outcome = "repeated"
            elif doubts and snapshots.came_before(tx, records, as_of):
                outcome = "repeated"
                feed.remarks.warnings.append(_SUPERSEDED)
        if not dry_run:
            deliveries.record_acceptance(tx, feed.dropped)
            if outcome == "held":
                reason = " ".join(doubts)
                held_extracts.hold(tx, records, as_of, reason)
                deliveries.raise_condition(
                    tx, conditions.HELD, notices.feed_held(tx.trial_id, reason)
                )
            elif outcome == "stored":
                _store(tx, records, as_of, confirmed=confirm)
            elif extends_held and before == records:
                held_extracts.take(tx)
                condition_states.put(tx, conditions.HELD, None)
        if last and outcome == "repeated":
            receipt = receipt_of(tx, before, before, last.as_of)
        else:
            receipt = receipt_of(tx, before, records, as_of)
    of_delivery = {
        "as_of": as_of,
        "outcome": outcome,
        "dry_run": dry_run,
        "doubts": tuple(doubts) if outcome == "held" else (),
    }
    return receipt.model_copy(update=of_delivery).with_remarks(feed.remarks)


def confirm_held(installation: Installation, trial_id: str) -> FeedReceipt:
    with installation.writing(trial_id) as tx:
        records, as_of = _take_held(tx)
        protocol, _ = protocols.current(tx)
        deliveries.refuse_future(installation, protocol, as_of)
        before = snapshots.current(tx)
        records = event_lists.with_events(tx, records)
        _store(tx, records, as_of, confirmed=True)
        return receipt_of(tx, before, records, as_of)


def discard_held(installation: Installation, trial_id: str) -> None:
    with installation.writing(trial_id) as tx:
        _, as_of = _take_held(tx)
        audit.record(tx, "open", "feed.discarded", as_of=as_of)
        condition_states.put(tx, conditions.HELD, None)


def held_reason(installation: Installation, trial_id: str) -> str | None:
    with installation.reading(trial_id) as tx:
        return held_extracts.reason(tx)


def _store(tx: Transaction, records: Records, as_of: date, *, confirmed: bool) -> None:
    if confirmed:
        audit.record(tx, "open", "feed.confirmed", as_of=as_of)
    snapshots.append(tx, records, as_of)
    held_extracts.take(tx)
    for name in (conditions.HELD, conditions.WAITING):
        condition_states.put(tx, name, None)
    due_times.wake(tx)


def _take_held(tx: Transaction) -> tuple[Records, date]:
    """Remove the held extract, and return its records and its date."""
    found = held_extracts.take(tx)
    if found is None:
        raise InputError("No extract is being held.")
    return found
