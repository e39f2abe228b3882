"""Records that are posted one at a time, on top of the last full extract."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter

from trialwatch.blinded import conditions, protocols
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, File
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.feeds.extract import record_warnings
from trialwatch.feeds.single_records import SingleRecord, apply_single_records, read_single_records
from trialwatch.installation import Installation
from trialwatch.operations.intake import deliveries
from trialwatch.operations.intake.totals import receipt_of
from trialwatch.operations.receipts import RecordsReceipt
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import audit, condition_states, due_times, snapshots
from trialwatch.store.tables import RecordBatch, Snapshot
from trialwatch.wording import counted

_INCREMENTS = TypeAdapter(list[SingleRecord])
_NAMED_IN_STATUS = 5  # subjects whose records cannot be used yet
_NAMED_IN_RECEIPT = 100
_CLOCKS_DIFFER = timedelta(days=1)  # at most, as when a time is in the wrong zone


def receive_records(
    installation: Installation,
    trial_id: str,
    file: File,
    *,
    key: str | None = None,
    as_of: date | None = None,
    reading: ReadingOptions | None = None,
    dry_run: bool = False,
) -> RecordsReceipt:
    """Store records that add, correct or retract, and make a snapshot with them.

    `as_of` is the day up to which the sender's records are now complete; by default today.
    """
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    layout = FeedLayout.of(protocol, reading)
    day = as_of or protocol.today(tx.now)
    _, file_name = file
    with (
        installation.database.lock(f"intake:{trial_id}"),
        deliveries.recording_refusal(installation, trial_id, dry_run=dry_run),
        deliveries.transaction(installation, trial_id, dry_run=dry_run) as tx,
    ):
        deliveries.refuse_future(installation, protocol, day)
        last = snapshots.latest(tx)
        if last:
            day = max(day, last.as_of)
        extract = snapshots.last_extract(tx)
        extract_number = extract.number if extract else 0
        before = snapshots.current(tx)
        batch = read_single_records(file, layout, ZoneInfo(protocol.timezone), day, key, before)
        _refuse_future_records(batch.increments, tx.now, file_name)
        ids = [each.subject_id for each in batch.increments]
        erased = deliveries.erased_among(installation, tx, ids, batch.remarks)
        arrived = [each for each in batch.increments if each.subject_id not in erased]

        stored_batches = tx.all(RecordBatch)
        earlier: list[SingleRecord] = []
        since_extract: list[SingleRecord] = []
        for stored in stored_batches:
            increments = _INCREMENTS.validate_json(stored.body)
            earlier += increments
            if stored.extract == extract_number:
                since_extract += increments
        fresh = _new_records(arrived, earlier, file_name)
        in_force = [
            each for each in since_extract + fresh if not _is_superseded(each, extract, protocol)
        ]
        after, waiting = apply_single_records(
            snapshots.load(tx, extract_number), in_force, layout, day
        )
        after = event_lists.with_events(tx, after)
        reasons = [f"{id_}: {why}" for id_, why in sorted(waiting.items())]

        if fresh and not dry_run:
            number = len(stored_batches) + 1
            body = _INCREMENTS.dump_json(fresh).decode()
            row = RecordBatch(trial_id=trial_id, number=number, extract=extract_number, body=body)
            audit.append(tx, row, "open", "records.received", batch=number, records=len(fresh))
            deliveries.record_acceptance(tx, batch.dropped)
            snapshots.append(tx, after, day, incremental=True)
            condition_states.put(tx, conditions.WAITING, _waiting_sentences(reasons))
            due_times.wake(tx)
        receipt = receipt_of(tx, before, after, day)
    batch.remarks.warnings.extend(f"Not usable yet: {why}" for why in reasons[:_NAMED_IN_RECEIPT])
    batch.remarks.warnings.extend(record_warnings(after, layout))
    records_receipt = RecordsReceipt(
        **receipt.model_dump(exclude={"outcome", "dry_run"}),
        outcome="stored" if fresh else "repeated",
        dry_run=dry_run,
        accepted=len(fresh),
        repeated=len(arrived) - len(fresh),
        superseded=sum(_is_superseded(each, extract, protocol) for each in fresh),
        waiting=waiting,
    )
    return records_receipt.with_remarks(batch.remarks)


def _waiting_sentences(reasons: Sequence[str]) -> str | None:
    """What the trial's status says of the subjects whose records cannot be used yet, if any."""
    if not reasons:
        return None
    lead = f"The records of {counted(len(reasons), 'subject')} cannot be used yet."
    return " ".join([lead, *reasons[:_NAMED_IN_STATUS]])


def _refuse_future_records(arrived: Sequence[SingleRecord], now: datetime, file: str) -> None:
    """Refuse a record from the future, which would win over every correction until then."""
    for each in arrived:
        if each.recorded_at > now + _CLOCKS_DIFFER:
            raise InputError(
                f"{file}, recorded_at: the record {each.key} was made in the future, on "
                f"{each.recorded_at:%Y-%m-%d}. Check the sender's clock."
            )


def _new_records(
    arrived: Sequence[SingleRecord], earlier: Sequence[SingleRecord], file: str
) -> list[SingleRecord]:
    """The records whose keys are new. A known key must come with the same record."""
    known = {each.key: each for each in earlier}
    fresh = []
    for each in arrived:
        if each.key not in known:
            known[each.key] = each
            fresh.append(each)
        elif known[each.key] != each:
            raise InputError(
                f"{file}, key: {each.key} was used before for a different record. "
                "A correction needs a key of its own."
            )
    return fresh


def _is_superseded(increment: SingleRecord, extract: Snapshot | None, protocol: Protocol) -> bool:
    """Whether a record was made before the day of the full extract, which then already holds it."""
    return extract is not None and protocol.today(increment.recorded_at) < extract.as_of
