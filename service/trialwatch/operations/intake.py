"""Extracts and codes coming in. Each is stored whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, notices, protocols
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, FeedLayout, File, adverse_lists, changes, read_codes, read_feed
from trialwatch.feeds.remarks import Remarks
from trialwatch.feeds.table import misspelled_ids
from trialwatch.installation import Installation
from trialwatch.operations.receipts import CodeReceipt, DeliveryOutcome, FeedReceipt
from trialwatch.operations.totals import receipt_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import acts, agenda, audit, held, snapshots, watches
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import codes, ratio_check
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.vault.erased import ErasedSubjects
from trialwatch.views.notices import Notice
from trialwatch.wording import counted

_SUPERSEDED = "Another extract has since taken its place. To go back to it, send it with --confirm."
_UNLIKELY = "The arms' shares of these codes are unlikely under the protocol's ratio. Check both."
_MISFIT = "These codes cannot fit the protocol's ratio: the arms' shares are too far from it."
_MISFIT_CONFIRMED = f"{_MISFIT} They are used, as they were confirmed."
_MISFIT_HELD = (
    f"{_MISFIT} They are held, and not used. If they are right, the statistician can send them "
    "again and confirm them (--confirm). If the ratio has changed, amend the protocol first."
)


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
        refuse_future(installation, protocol, as_of)
        feed = read()
    with (installation.reading if dry_run else installation.writing)(protocol.id) as tx:
        last = snapshots.latest(tx)
        before = snapshots.current(tx)
        erased = erased_among(installation, tx, feed.records, feed.remarks)
        kept = {id_: record for id_, record in feed.records.items() if id_ not in erased}
        records = adverse_lists.with_events(tx, kept)
        doubts = []
        if not confirm:
            last_day = last.as_of if last else None
            doubts += feed.remarks.doubts
            doubts += changes.doubts(before, records, last_day, as_of, protocol)
        outcome: DeliveryOutcome = "held" if doubts else "stored"
        if last and last.as_of <= protocol.today(tx.now):  # else a right date must be able to win
            if before == records and (last.as_of == as_of or not dated):
                outcome = "repeated"
            elif doubts and snapshots.came_before(tx, records, as_of):
                outcome = "repeated"
                feed.remarks.warnings.append(_SUPERSEDED)
        if not dry_run:
            note_dropped(tx, feed.dropped)
            if outcome == "held":
                reason = " ".join(doubts)
                held.hold(tx, records, as_of, reason)
                _raise_condition(tx, conditions.HELD, notices.feed_held(tx.trial_id, reason))
            elif outcome == "stored":
                _store(tx, records, as_of, confirmed=confirm)
        if last and outcome == "repeated":
            receipt = receipt_of(tx, before, before, last.as_of)
        else:
            receipt = receipt_of(tx, before, records, as_of)
    facts = {
        "as_of": as_of,
        "outcome": outcome,
        "dry_run": dry_run,
        "doubts": tuple(doubts) if outcome == "held" else (),
    }
    return receipt.model_copy(update=facts).with_remarks(feed.remarks)


def erased_among(
    installation: Installation, tx: Transaction, subjects: Iterable[str], remarks: Remarks
) -> set[str]:
    """Return the subjects of a delivery who were erased, and warn that they are left out."""
    if not acts.of_kind(tx, "erasure"):
        return set()  # and the key is not needed
    erased = ErasedSubjects.load(tx, installation.vault(tx))
    found = {subject for subject in subjects if subject in erased}
    if found:
        remarks.warnings.append(
            f"Left out: {counted(len(found), 'subject')} who had been erased from the trial. "
            "Remove erased subjects at the source too."
        )
    return found


def refuse_future(installation: Installation, protocol: Protocol, as_of: date) -> None:
    """Refuse an extract date that has not come yet where the trial is."""
    today = protocol.today(installation.clock())
    if as_of > max(today, installation.past_until):
        raise InputError(
            f"The extract date, {as_of}, is in the future: today is {today} in the trial's time "
            f"zone ({protocol.timezone}). Give the day on which the data were extracted."
        )


def confirm_held(installation: Installation, trial_id: str) -> FeedReceipt:
    with installation.writing(trial_id) as tx:
        records, as_of = _taken(tx)
        refuse_future(installation, protocols.current(tx)[0], as_of)
        before = snapshots.current(tx)
        records = adverse_lists.with_events(tx, records)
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
    reading: ReadingOptions | None = None,
    confirm: bool = False,
) -> CodeReceipt:
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    remarks = Remarks()
    arrived = read_codes(file, FeedLayout.for_other_files(protocol, reading), remarks)
    with installation.writing(trial_id) as tx:
        agenda.wake(tx)
        vault = installation.vault(tx)
        erased = erased_among(installation, tx, arrived, remarks)
        arrived = {id_: code for id_, code in arrived.items() if id_ not in erased}
        book = codes.CodeBook.load(tx, vault)
        records = ClosedRecords(tx, vault)
        likely = ratio_check.fits(records, book, arrived, ratio_check.UNLIKELY)
        fits = ratio_check.fits(records, book, arrived, ratio_check.IMPOSSIBLE)
        counts = codes.receive(tx, vault, book, arrived, confirm=confirm, trusted=fits)
        last = snapshots.latest(tx)
        subjects = snapshots.having(tx, last.number, "randomized_on") if last else []
    if not fits:
        remarks.warnings.append(_MISFIT_CONFIRMED if confirm else _MISFIT_HELD)
    elif counts.held:
        remarks.warnings.append(
            f"Held for confirmation: {counted(counts.held, 'changed code')}. Looks use the earlier "
            "codes until the statistician sends these again and confirms them (--confirm)."
        )
    if fits and not likely:
        remarks.warnings.append(_UNLIKELY)
    if misspelled := misspelled_ids(arrived, {*subjects} or book.codes):
        remarks.warnings.append(
            f"Ids that differ from a known subject's only in case or spacing: {len(misspelled):,}. "
            "Their codes are not that subject's. Spell them as the extract does."
        )
    receipt = CodeReceipt(trial=trial_id, subjects=len(arrived), **vars(counts))
    return receipt.with_remarks(remarks)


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
