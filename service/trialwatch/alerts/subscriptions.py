"""Who subscribes to which of a trial's notices. That is kept in the clear; addresses are sealed."""

from collections.abc import Sequence

from pydantic import BaseModel, TypeAdapter

from trialwatch.protocol import Recipient
from trialwatch.protocol.recipients import Audience
from trialwatch.store import audit
from trialwatch.store.tables import ProtocolFile
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import Notice

TEST = "test.message"
UNDELIVERED = "alert.undelivered"
RESTORED = "backup.restored"
ALLOCATION = "allocation-"  # how the name of an update's alert begins

# Each of these can take back a crossing, so whoever asks for crossings gets them too.
_RETRACTIONS = ("look.outdated", "look.disputed", "look.withdrawn")


class NoticeChoice(BaseModel):
    """The notices that a recipient has asked for."""

    types: tuple[str, ...] | None
    detail: str
    reports: bool

    def includes(self, notice: Notice) -> bool:
        if notice.type == "report.ready" and self.reports:
            return True
        if self.types is None:
            return not notice.routine
        if notice.type in _RETRACTIONS and "boundary.crossed" in self.types:
            return True
        # A bare notice sent only on a crossing would say it all, so it goes at every look.
        stands_in = self.detail == "notice" and "boundary.crossed" in self.types
        return notice.type in self.types or (stands_in and notice.type == "look.completed")


class Subscriber(NoticeChoice):
    """A recipient without its address.

    `key` outlives a change of name or address, so a waiting alert follows its recipient.
    """

    key: str
    name: str
    audience: Audience
    earlier_choices: dict[
        str, NoticeChoice
    ] = {}  # by the alerts that waited when the choice changed

    @property
    def choice(self) -> NoticeChoice:
        return NoticeChoice(types=self.types, detail=self.detail, reports=self.reports)

    def wants(self, notice: Notice, occasion: str) -> bool:
        if notice.type == TEST:
            return True
        if self.audience == "randomization":
            is_report = notice.type == "report.ready" and self.reports
            return is_report or notice.type == "allocation.updated"
        if notice.type in (UNDELIVERED, RESTORED):
            return True
        return self.includes(notice) or self.earlier_choices.get(occasion, self).includes(notice)


AddressedSubscriber = tuple[Subscriber, Recipient]

_SUBSCRIBERS = TypeAdapter(list[Subscriber])
_RECIPIENTS = TypeAdapter(list[Recipient])


def store(
    tx: Transaction, vault: Vault, entries: Sequence[AddressedSubscriber], file: bytes
) -> None:
    """Store a protocol file and its recipients, and audit each that came, went or changed."""
    before = {key: recipient for key, (_, recipient) in addresses(tx, vault).items()}
    after = {subscriber.key: recipient for subscriber, recipient in entries}
    number = tx.count(ProtocolFile) + 1
    recipients = _RECIPIENTS.dump_json([*after.values()])
    row = ProtocolFile(
        trial_id=tx.trial_id,
        number=number,
        added_at=tx.now,
        roster=_SUBSCRIBERS.dump_json([subscriber for subscriber, _ in entries]).decode(),
        sealed_recipients=vault.seal(f"recipients:{number}", recipients),
        sealed_file=vault.seal(f"protocol:{number}", file),
    )
    audit.append(tx, row, "closed", "protocol_file.stored", number=number)
    for key, recipient in (before | after).items():
        if key not in before:
            action = "recipient.added"
        elif key not in after:
            action = "recipient.removed"
        elif before[key] != after[key]:
            action = "recipient.changed"
        else:
            continue
        chain = chain_of(recipient.audience)
        audit.record(tx, chain, action, name=recipient.name, audience=recipient.audience)


def subscribers(tx: Transaction) -> list[Subscriber]:
    row = tx.last(ProtocolFile)
    return _SUBSCRIBERS.validate_json(row.roster) if row else []


def addresses(tx: Transaction, vault: Vault) -> dict[str, AddressedSubscriber]:
    """Return each subscriber, by its key, with the recipient that holds its address."""
    row = tx.last(ProtocolFile)
    if row is None:
        return {}
    content = vault.unseal(f"recipients:{row.number}", row.sealed_recipients)
    recipients = _RECIPIENTS.validate_json(content)
    return {
        subscriber.key: (subscriber, recipient)
        for subscriber, recipient in zip(subscribers(tx), recipients, strict=True)
    }


def chain_of(audience: str) -> audit.Chain:
    return "open" if audience == "open" else "closed"
