"""The adverse-event feed coming in."""

from datetime import date

from trialwatch.blinded import protocols
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, File
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList
from trialwatch.feeds.adverse_events.reading import AdverseEventFeed, read_adverse_events
from trialwatch.feeds.adverse_events.stored_events import all_events
from trialwatch.feeds.columns import LISTED_DEATH
from trialwatch.feeds.extract import changes
from trialwatch.installation import Installation
from trialwatch.operations.intake import deliveries
from trialwatch.operations.intake.totals import Totals
from trialwatch.operations.receipts import AdverseEventReceipt
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import due_times, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few


def receive_adverse_events(
    installation: Installation,
    trial_id: str,
    file: File,
    *,
    as_of: date | None = None,
    reading: ReadingOptions | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> AdverseEventReceipt:
    """Store a full list that was extracted on `as_of`, by default today.

    Its snapshot keeps the last extract's date, since follow-up is no later. The same list again is
    news only if the sender vouches for a new date.
    """
    with (
        installation.database.lock(f"intake:{trial_id}"),
        deliveries.recording_refusal(installation, trial_id, dry_run=dry_run),
        deliveries.transaction(installation, trial_id, dry_run=dry_run) as tx,
    ):
        protocol, _ = protocols.current(tx)
        last = snapshots.latest(tx)
        if last is None:
            raise InputError("Adverse events need their subjects: send an extract first.")
        day = as_of or protocol.today(tx.now)
        deliveries.refuse_future(installation, protocol, day)
        before = snapshots.current(tx)
        feed = read_adverse_events(file, FeedLayout.for_other_files(protocol, reading), day, before)
        earlier = event_lists.in_force(tx)
        listed = AdverseEventList.of(feed, day)
        doubt = _doubt(before, feed, earlier, day, protocol.feed.tolerated_loss)
        if doubt:
            if not (confirm or dry_run):
                raise InputError(f"{file[1]}: {doubt} If that is right, confirm it (--confirm).")
            feed.remarks.warnings.append(f"The list {doubt}")
        lost_deaths = _deaths(before) - _deaths(feed.records)
        if lost_deaths:
            feed.remarks.warnings.append(
                f"It lacks deaths that the last list had: {first_few(lost_deaths)}."
            )
        if earlier and before == feed.records and _says_the_same(earlier, listed, as_of):
            listed = earlier
        elif not dry_run:
            event_lists.store(tx, feed.records, listed, last.as_of)
            due_times.wake(tx)
        if not dry_run:
            deliveries.record_acceptance(tx, feed.dropped)
    totals = Totals.of(protocol, feed.records, last.as_of, listed)
    then = all_events(before)
    now = all_events(feed.records)
    receipt = AdverseEventReceipt(
        trial=trial_id,
        dry_run=dry_run,
        as_of=listed.as_of,
        subjects=len(feed.records),
        affected=len({id_ for id_, _ in now}),
        events=now.total(),
        undated=sum(count for (_, event), count in now.items() if not event.day),
        new=(now - then).total(),
        vanished=(then - now).total(),
        unit=totals.unit,
        endpoint_events=totals.events,
        endpoints=totals.endpoints,
        dropouts=totals.dropouts,
        serious_events=totals.affected.serious_events,
        deaths=totals.affected.count("deaths"),
        warnings=tuple(totals.affected.unchecked(protocol.safety)),
    )
    return receipt.with_remarks(feed.remarks)


def _doubt(
    before: Records,
    feed: AdverseEventFeed,
    earlier: AdverseEventList | None,
    as_of: date,
    tolerated: float,
) -> str | None:
    """Return why the list needs confirming, if it does."""
    then = all_events(before)
    now = all_events(feed.records)
    if changes.is_too_many(then.total() - now.total(), then.total(), tolerated):
        return f"has {now.total():,} adverse events, but the last list had {then.total():,}."
    if earlier and as_of < earlier.as_of and then - now:
        return f"is of {as_of}, and so older than the last list, of {earlier.as_of}."
    deaths = _deaths(before)
    lost = len(deaths - _deaths(feed.records))
    if changes.is_too_many(lost, len(deaths), tolerated):
        return f"lacks {lost:,} of the last list's {len(deaths):,} deaths."
    return None


def _deaths(records: Records) -> set[str]:
    return {id_ for id_, record in records.items() if LISTED_DEATH in record}


def _says_the_same(
    earlier: AdverseEventList, listed: AdverseEventList, stated_date: date | None
) -> bool:
    same_columns = (
        earlier.has_grades == listed.has_grades and earlier.has_deaths == listed.has_deaths
    )
    return same_columns and stated_date in (None, earlier.as_of)
