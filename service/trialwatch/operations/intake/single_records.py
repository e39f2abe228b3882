"""Records that are posted one at a time, on top of the last full extract."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter

from trialwatch.blinded import conditions, protocols
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, File, adverse_lists, suspicions
from trialwatch.feeds.increments import Increment, applied, read_increments
from trialwatch.installation import Installation
from trialwatch.operations.intake import deliveries
from trialwatch.operations.receipts import RecordsReceipt
from trialwatch.operations.totals import receipt_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import agenda, audit, snapshots, watches
from trialwatch.store.tables import RecordBatch, Snapshot
from trialwatch.wording import counted

_INCREMENTS = TypeAdapter(list[Increment])
_NAMED = 5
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
    """`as_of` is the day up to which the sender's records are now complete; by default today."""
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    layout, day = FeedLayout.of(protocol, reading), as_of or protocol.today(tx.now)
    with (
        installation.database.lock(f"intake:{trial_id}"),
        deliveries.noting_refusal(installation, trial_id, unless=dry_run),
        (installation.reading if dry_run else installation.writing)(trial_id) as tx,
    ):
        deliveries.refuse_future(installation, protocol, day)
        last, extract = snapshots.latest(tx), snapshots.last_extract(tx)
        day, base = max(day, last.as_of) if last else day, extract.number if extract else 0
        before = snapshots.current(tx)
        batch = read_increments(file, layout, ZoneInfo(protocol.timezone), day, key, before)
        _refuse_future(batch.increments, tx.now, file[1])
        ids = [each.subject_id for each in batch.increments]
        erased = deliveries.erased_among(installation, tx, ids, batch.remarks)
        kept = [each for each in batch.increments if each.subject_id not in erased]
        batch = replace(batch, increments=kept)
        stored = [(row.extract, _INCREMENTS.validate_json(row.body)) for row in tx.all(RecordBatch)]
        fresh = _fresh(batch.increments, [each for _, body in stored for each in body], file[1])
        since = [each for number, body in stored if number == base for each in body] + fresh
        current = [each for each in since if not _superseded(each, extract, protocol)]
        after, waiting = applied(snapshots.load(tx, base), current, layout, day)
        after = adverse_lists.with_events(tx, after)
        reasons = [f"{id_}: {why}" for id_, why in sorted(waiting.items())]
        if fresh and not dry_run:
            number, body = len(stored) + 1, _INCREMENTS.dump_json(fresh).decode()
            row = RecordBatch(trial_id=trial_id, number=number, extract=base, body=body)
            audit.append(tx, row, "open", "records.received", batch=number, records=len(fresh))
            deliveries.note_dropped(tx, batch.dropped)
            snapshots.append(tx, after, day, incremental=True)
            lead = f"The records of {counted(len(reasons), 'subject')} cannot be used yet."
            watches.put(
                tx, conditions.WAITING, " ".join([lead, *reasons[:_NAMED]]) if reasons else None
            )
            agenda.wake(tx)
        receipt = receipt_of(tx, before, after, day)
    batch.remarks.warnings.extend(f"Not usable yet: {why}" for why in reasons[:100])
    batch.remarks.warnings.extend(suspicions.warnings(after, layout))
    facts = {
        "outcome": "stored" if fresh else "repeated",
        "dry_run": dry_run,
        "accepted": len(fresh),
        "repeated": len(batch.increments) - len(fresh),
        "superseded": sum(_superseded(each, extract, protocol) for each in fresh),
        "waiting": waiting,
    }
    return RecordsReceipt.model_validate(dict(receipt) | facts).with_remarks(batch.remarks)


def _refuse_future(arrived: Sequence[Increment], now: datetime, file: str) -> None:
    """A record from the future would win over every correction until then."""
    for each in arrived:
        if each.recorded_at > now + _CLOCKS_DIFFER:
            raise InputError(
                f"{file}, recorded_at: the record {each.key} was made in the future, on "
                f"{each.recorded_at:%Y-%m-%d}. Check the sender's clock."
            )


def _fresh(
    arrived: Sequence[Increment], earlier: Sequence[Increment], file: str
) -> list[Increment]:
    known, fresh = {each.key: each for each in earlier}, []
    for each in arrived:
        if each.key not in known:
            fresh.append(known.setdefault(each.key, each))
        elif known[each.key] != each:
            raise InputError(
                f"{file}, key: {each.key} was used before for a different record. "
                "A correction needs a key of its own."
            )
    return fresh


def _superseded(increment: Increment, extract: Snapshot | None, protocol: Protocol) -> bool:
    """A full extract already holds what was recorded before its day."""
    return extract is not None and protocol.today(increment.recorded_at) < extract.as_of
