"""Extracts and codes coming in. Each is stored whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, notices
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, File, Layout, changes, read_codes, read_feed
from trialwatch.feeds.adverse import carried_over
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import Reading
from trialwatch.store import agenda, audit, held, protocols, snapshots, watches
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import codes
from trialwatch.views.notices import Notice
from trialwatch.views.phrases import counted
from trialwatch.views.receipts import CodeReceipt, FeedReceipt, Outcome


def ingest(
    installation: Installation,
    trial_id: str,
    files: Sequence[File],
    *,
    as_of: date | None = None,
    reading: Reading | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> FeedReceipt:
    """Store an extract taken on `as_of`, by default today. A doubtful one is held."""
    with installation.database.lock(f"intake:{trial_id}"):
        with installation.reading(trial_id) as tx:
            protocol, _ = protocols.current(tx)
            layout = Layout.of(protocol, reading)
            earlier = snapshots.current(tx) if layout.reading.merge else None
        day = as_of or protocol.today(tx.now)
        return accept(
            installation,
            protocol,
            lambda: read_feed(files, layout, day, earlier),
            day,
            dated=as_of is not None,
            confirm=confirm,
            dry_run=dry_run,
        )


def accept(
    installation: Installation,
    protocol: Protocol,
    read: Callable[[], Feed],
    as_of: date,
    *,
    dated: bool = True,
    confirm: bool = False,
    dry_run: bool = False,
) -> FeedReceipt:
    """With `dated` the sender vouches for `as_of`, so even an unchanged extract is news."""
    with noting_refusal(installation, protocol.id, unless=dry_run):
        feed = read()
    with (installation.reading if dry_run else installation.writing)(protocol.id) as tx:
        last, before = snapshots.latest(tx), snapshots.current(tx)
        feed = replace(feed, records=carried_over(feed.records, before))
        tolerated, doubts = protocol.feed.tolerated_loss, []
        if last and not confirm:
            doubts = [*changes.doubts(before, feed.records, last.as_of, as_of, tolerated)]
        unchanged = last and before == feed.records and (last.as_of == as_of or not dated)
        outcome: Outcome = "held" if doubts else "stored"
        if unchanged or (doubts and snapshots.came_before(tx, feed.records, as_of)):
            outcome = "repeated"
        if not dry_run:
            note_dropped(tx, feed.dropped)
            if outcome == "held":
                held.hold(tx, feed.records, as_of, " ".join(doubts))
                _raise_condition(
                    tx, conditions.HELD, notices.feed_held(tx.trial_id, " ".join(doubts))
                )
            elif outcome == "stored":
                _store(tx, feed.records, as_of, confirmed=confirm)
        future = [f"The extract's date, {as_of}, is in the future."] * (
            as_of > protocol.today(tx.now)
        )
        receipt = receipt_of(tx, before, before if outcome == "repeated" else feed.records, as_of)
    facts = {"outcome": outcome, "dry_run": dry_run, "warnings": (*feed.warnings, *future)}
    return receipt.model_copy(update=facts | {"doubts": tuple(doubts * (outcome == "held"))})


def confirm_held(installation: Installation, trial_id: str) -> FeedReceipt:
    with installation.writing(trial_id) as tx:
        (records, as_of), before = _taken(tx), snapshots.current(tx)
        records = carried_over(records, before)
        _store(tx, records, as_of, confirmed=True)
        return receipt_of(tx, before, records, as_of)


def discard_held(installation: Installation, trial_id: str) -> None:
    with installation.writing(trial_id) as tx:
        audit.record(tx, "open", "feed.discarded", as_of=_taken(tx)[1])
        watches.put(tx, conditions.HELD, None)


def held_reason(installation: Installation, trial_id: str) -> str | None:
    with installation.reading(trial_id) as tx:
        return held.reason(tx)


def receive_codes(
    installation: Installation,
    trial_id: str,
    file: File,
    *,
    reading: Reading | None = None,
    confirm: bool = False,
) -> CodeReceipt:
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    arrived = read_codes(file, Layout.for_other_files(protocol, reading))
    with installation.writing(trial_id) as tx:
        agenda.wake(tx)
        counts = codes.receive(tx, installation.vault(tx), arrived, confirm=confirm)
    warning = (
        f"Held for confirmation: {counted(counts.held, 'changed code')}. Looks use the earlier "
        "codes until the statistician sends these again and confirms them (--confirm)."
    )
    return CodeReceipt(trial=trial_id, warnings=(warning,) if counts.held else (), **vars(counts))


def receipt_of(tx: Transaction, before: Records, after: Records, as_of: date) -> FeedReceipt:
    last = snapshots.latest(tx)
    facts = {"trial": tx.trial_id, "as_of": as_of, "snapshot": last and last.number}
    return FeedReceipt.model_validate(
        facts | {"subjects": len(after)} | changes.differences(before, after)
    )


@contextmanager
def noting_refusal(installation: Installation, trial_id: str, *, unless: bool) -> Iterator[None]:
    """That a file was refused is kept, and nothing of the file."""
    try:
        yield
    except InputError:
        if not unless:
            with installation.writing(trial_id) as tx:
                audit.record(tx, "open", "feed.rejected")
                _raise_condition(tx, conditions.REJECTED, notices.feed_rejected(trial_id))
        raise


def note_dropped(tx: Transaction, columns: Sequence[str]) -> None:
    """A sound delivery has come, which had these columns that reveal the arm."""
    watches.put(tx, conditions.REJECTED, None)
    if columns:
        audit.record(tx, "open", "feed.unblinding_columns_dropped", columns=columns)


def _raise_condition(tx: Transaction, name: str, notice: Notice) -> None:
    for occasion, raised in conditions.follow(tx, name, notice):
        outbox.enqueue(tx, occasion, [raised])
        agenda.wake(tx)


def _store(tx: Transaction, records: Records, as_of: date, *, confirmed: bool) -> None:
    if confirmed:
        audit.record(tx, "open", "feed.confirmed", as_of=as_of)
    snapshots.append(tx, records, as_of)
    held.take(tx)
    for name in (conditions.HELD, conditions.WAITING):
        watches.put(tx, name, None)
    agenda.wake(tx)


def _taken(tx: Transaction) -> tuple[Records, date]:
    if (found := held.take(tx)) is None:
        raise InputError("No extract is being held.")
    return found
