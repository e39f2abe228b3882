"""What comes in: protocols, feeds and codes. Each is stored whole or not at all."""

from dataclasses import dataclass
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.errors import InputError
from trialwatch.feeds import Layout, read_codes, read_feed
from trialwatch.installation import Installation
from trialwatch.protocol import DateOrder, Protocol
from trialwatch.store import protocols, snapshots
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import codes
from trialwatch.vault import new_trial
from trialwatch.views.phrases import counted


@dataclass(frozen=True)
class FeedReceipt(snapshots.Changes):
    trial: str
    as_of: date
    subjects: int
    warnings: tuple[str, ...]


def add_trial(installation: Installation, protocol: Protocol, content: bytes) -> None:
    """`content` is the file that `protocol` was read from, which is kept as it came."""
    with installation.database.lock("trials"), installation.session(writes=True) as session:
        if session.get(Trial, protocol.id):
            raise InputError(f"There is already a trial {protocol.id!r}. Choose another id.")
        tx = Transaction(session, protocol.id, installation.actor, installation.clock())
        vault = new_trial(tx, installation.settings.key_path)
        protocols.append(tx, protocol, vault.seal("protocol:1", content))
        for recipient in protocol.recipients:
            outbox.add_recipient(tx, vault, recipient)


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
    feed = read_feed(content, file, Layout.of(protocol, date_order), as_of)

    with installation.writing(trial_id) as tx:
        last = snapshots.latest(tx)
        if last and as_of < last.as_of and not confirm:
            raise InputError(
                f"{file}: this extract of {as_of} is older than the last one, of {last.as_of}. "
                "Check --as-of, or pass --confirm to go back to it."
            )
        changes = snapshots.append(tx, feed.records, as_of)
        if changes.vanished and not feed.records and not confirm:
            raise InputError(f"{file}: has no subjects, unlike the last. Pass --confirm if so.")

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
) -> codes.CodeReceipt:
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    arrived = read_codes(content, file, protocol.arms)
    with installation.writing(trial_id) as tx:
        return codes.receive(tx, installation.vault(tx), arrived, confirm=confirm)
