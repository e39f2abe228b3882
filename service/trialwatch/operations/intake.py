"""Feeds and codes coming in. Each is stored whole or not at all."""

from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions
from trialwatch.blinded.notices import feed_rejected
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, Layout, read_codes, read_feed
from trialwatch.installation import Installation
from trialwatch.protocol import DateOrder
from trialwatch.store import agenda, audit, protocols, snapshots, watches
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import codes
from trialwatch.views.phrases import counted
from trialwatch.views.receipts import CodeReceipt, FeedReceipt


def ingest(
    installation: Installation,
    trial_id: str,
    content: bytes,
    file: str,
    *,
    as_of: date | None = None,
    date_order: DateOrder | None = None,
    confirm: bool = False,
) -> FeedReceipt:
    """Store a full extract. One that is older than the last, or empties it, needs `confirm`."""
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    today = protocol.today(tx.now)
    as_of = as_of or today
    try:
        feed = read_feed(content, file, Layout.of(protocol, date_order), as_of)
        with installation.writing(trial_id) as tx:
            changes = _store(tx, feed, file, as_of, confirm=confirm)
    except InputError:
        with installation.writing(trial_id) as tx:
            _note_refusal(tx)
        raise

    warnings = list(feed.warnings)
    if changes.vanished:
        warnings.append(f"This extract lacks {counted(changes.vanished, 'subject')} of the last.")
    if as_of > today:
        warnings.append(f"The extract's date, {as_of}, is in the future.")
    return FeedReceipt(
        **vars(changes),
        trial=trial_id,
        as_of=as_of,
        subjects=len(feed.records),
        warnings=tuple(warnings),
    )


def receive_codes(
    installation: Installation, trial_id: str, content: bytes, file: str, *, confirm: bool = False
) -> CodeReceipt:
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    arrived = read_codes(content, file, protocol.arms)
    with installation.writing(trial_id) as tx:
        agenda.wake(tx)
        counts = codes.receive(tx, installation.vault(tx), arrived, confirm=confirm)
    warning = (
        f"Held for confirmation: {counted(counts.held, 'changed code')}. Looks use the earlier "
        "codes until the statistician sends these again and confirms them (--confirm)."
    )
    return CodeReceipt(trial=trial_id, warnings=(warning,) if counts.held else (), **vars(counts))


def _store(
    tx: Transaction, feed: Feed, file: str, as_of: date, *, confirm: bool
) -> snapshots.Changes:
    last = snapshots.latest(tx)
    if last and as_of < last.as_of and not confirm:
        raise InputError(
            f"{file}: this extract of {as_of} is older than the last one, of {last.as_of}. "
            "Check its date, or confirm it (--confirm) to go back to it."
        )
    changes = snapshots.append(tx, feed.records, as_of)
    if changes.vanished and not feed.records and not confirm:
        raise InputError(f"{file}: has no subjects, unlike the last. Confirm it (--confirm) if so.")
    watches.put(tx, conditions.REJECTED, None)
    agenda.wake(tx)
    return changes


def _note_refusal(tx: Transaction) -> None:
    """That a file was refused is kept, and nothing of the file."""
    audit.record(tx, "open", "feed.rejected")
    for occasion, notice in conditions.follow(tx, conditions.REJECTED, feed_rejected(tx.trial_id)):
        outbox.enqueue(tx, occasion, [notice])
        agenda.wake(tx)
