"""The adverse-event feed coming in."""

from datetime import date

from trialwatch.errors import InputError
from trialwatch.feeds import File, Layout, changes
from trialwatch.feeds.adverse import events_in, read_adverse_events
from trialwatch.feeds.columns import ADVERSE_EVENTS
from trialwatch.installation import Installation
from trialwatch.operations import intake
from trialwatch.protocol.feed import Reading
from trialwatch.store import agenda, protocols, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.views.receipts import AdverseEventReceipt


def receive(
    installation: Installation,
    trial_id: str,
    file: File,
    *,
    as_of: date | None = None,
    reading: Reading | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> AdverseEventReceipt:
    """A full list. Its snapshot keeps the last extract's date, since follow-up is no later."""
    with (
        installation.database.lock(f"intake:{trial_id}"),
        intake.noting_refusal(installation, trial_id, unless=dry_run),
        (installation.reading if dry_run else installation.writing)(trial_id) as tx,
    ):
        (protocol, _), last, before = (
            protocols.current(tx),
            snapshots.latest(tx),
            snapshots.current(tx),
        )
        if last is None:
            raise InputError("Adverse events need their subjects: send an extract first.")
        layout = Layout.for_other_files(protocol, reading)
        feed = read_adverse_events(file, layout, as_of or protocol.today(tx.now), before)
        then, now = _events(before), _events(feed.records)
        lost, tolerated = len(then) - len(now), protocol.feed.tolerated_loss
        if changes.is_too_many(lost, len(then), tolerated) and not (confirm or dry_run):
            raise InputError(
                f"{file[1]}: has {len(now):,} adverse events, but the last list had {len(then):,}. "
                "If that is right, confirm it (--confirm)."
            )
        if not dry_run and then != now:
            intake.note_dropped(tx, feed.dropped)
            snapshots.append(tx, feed.records, last.as_of, incremental=True)
            agenda.wake(tx)
    return AdverseEventReceipt(
        trial=trial_id,
        dry_run=dry_run,
        events=len(now),
        new=len(now - then),
        vanished=len(then - now),
        warnings=feed.warnings,
    )


def _events(records: Records) -> set[tuple[str, object]]:
    return {
        (id_, event)
        for id_, record in records.items()
        if ADVERSE_EVENTS in record
        for event in events_in(record[ADVERSE_EVENTS])
    }
