"""What every kind of delivery shares: its checks, and the record of its refusal or arrival."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, notices
from trialwatch.errors import InputError
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.store import audit, condition_states, due_times, recorded_actions
from trialwatch.store.transaction import Transaction
from trialwatch.vault.erased_subjects import ErasedSubjects
from trialwatch.views.notices import Notice
from trialwatch.wording import counted


def erased_among(
    installation: Installation, tx: Transaction, subjects: Iterable[str], remarks: ReceiptRemarks
) -> set[str]:
    """Return the subjects of a delivery who were erased, and warn that they are left out."""
    if not recorded_actions.of_kind(tx, "erasure"):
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


def transaction(
    installation: Installation, trial_id: str, *, dry_run: bool
) -> AbstractContextManager[Transaction]:
    """The transaction of a delivery. That of a dry run only reads."""
    return installation.reading(trial_id) if dry_run else installation.writing(trial_id)


@contextmanager
def recording_refusal(
    installation: Installation, trial_id: str, *, dry_run: bool
) -> Iterator[None]:
    """Audit and announce a refusal, but for a dry run's. Nothing of the file is kept."""
    try:
        yield
    except InputError:
        if not dry_run:
            with installation.writing(trial_id) as tx:
                audit.record(tx, "open", "feed.rejected")
                raise_condition(tx, conditions.REJECTED, notices.feed_rejected(trial_id))
        raise


def record_acceptance(tx: Transaction, dropped_columns: Sequence[str]) -> None:
    """Note that a sound delivery has come, and audit its columns that revealed the arm."""
    condition_states.put(tx, conditions.REJECTED, None)
    if dropped_columns:
        audit.record(tx, "open", "feed.unblinding_columns_dropped", columns=dropped_columns)


def raise_condition(tx: Transaction, name: str, notice: Notice) -> None:
    """Note that a condition of the feed holds, and raise its alert if that is news."""
    for occasion, raised in conditions.follow(tx, name, notice):
        outbox.enqueue(tx, occasion, [raised])
        due_times.wake(tx)
