"""What every kind of delivery shares: its checks, and the record of its refusal or arrival."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, notices
from trialwatch.errors import InputError
from trialwatch.feeds.remarks import Remarks
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.store import acts, agenda, audit, watches
from trialwatch.store.transaction import Transaction
from trialwatch.vault.erased import ErasedSubjects
from trialwatch.views.notices import Notice
from trialwatch.wording import counted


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


@contextmanager
def noting_refusal(installation: Installation, trial_id: str, *, unless: bool) -> Iterator[None]:
    """That a file was refused is kept, and nothing of the file."""
    try:
        yield
    except InputError:
        if not unless:
            with installation.writing(trial_id) as tx:
                audit.record(tx, "open", "feed.rejected")
                raise_condition(tx, conditions.REJECTED, notices.feed_rejected(trial_id))
        raise


def note_dropped(tx: Transaction, columns: Sequence[str]) -> None:
    """A sound delivery has come, which had these columns that reveal the arm."""
    watches.put(tx, conditions.REJECTED, None)
    if columns:
        audit.record(tx, "open", "feed.unblinding_columns_dropped", columns=columns)


def raise_condition(tx: Transaction, name: str, notice: Notice) -> None:
    for occasion, raised in conditions.follow(tx, name, notice):
        outbox.enqueue(tx, occasion, [raised])
        agenda.wake(tx)
