"""A trial's recipients. Who is sent what is kept in the clear; their addresses are sealed."""

from collections import Counter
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
ALLOCATION = "allocation-"  # how the name of an update's alert begins


class Subscriber(BaseModel):
    """`key` outlives a change of address, so an alert that is waiting follows its recipient."""

    key: str
    name: str
    audience: Audience
    types: tuple[str, ...] | None
    detail: str
    reports: bool

    def wants(self, notice: Notice) -> bool:
        if notice.type == TEST or (notice.type == "report.ready" and self.reports):
            return True
        if self.audience == "randomization":
            return notice.type == "allocation.updated"
        if self.types is None:
            return not notice.routine
        # A bare notice sent only on a crossing would say it all, so it goes at every look.
        stands_in = self.detail == "notice" and "boundary.crossed" in self.types
        return notice.type in self.types or (stands_in and notice.type == "look.completed")


_ROSTER = TypeAdapter(list[Subscriber])
_RECIPIENTS = TypeAdapter(list[Recipient])


def replace(tx: Transaction, vault: Vault, recipients: Sequence[Recipient], file: bytes) -> None:
    """Store a protocol file and its recipients, and audit each that came, went or changed."""
    before = {key: recipient for key, (_, recipient) in addresses(tx, vault).items()}
    number, roster = tx.count(ProtocolFile) + 1, _subscribers(recipients)
    row = ProtocolFile(
        trial_id=tx.trial_id,
        number=number,
        added_at=tx.now,
        roster=_ROSTER.dump_json(roster).decode(),
        sealed_recipients=vault.seal(f"recipients:{number}", _RECIPIENTS.dump_json([*recipients])),
        sealed_file=vault.seal(f"protocol:{number}", file),
    )
    audit.append(tx, row, "closed", "protocol_file.stored", number=number)
    after = {each.key: recipient for each, recipient in zip(roster, recipients, strict=True)}
    for key, recipient in (before | after).items():
        if before.get(key) != after.get(key):
            change = "added" if key not in before else "changed" if key in after else "removed"
            who = {"name": recipient.name, "audience": recipient.audience}
            audit.record(tx, chain_of(recipient.audience), f"recipient.{change}", **who)


def subscribers(tx: Transaction) -> list[Subscriber]:
    row = tx.last(ProtocolFile)
    return _ROSTER.validate_json(row.roster) if row else []


def addresses(tx: Transaction, vault: Vault) -> dict[str, tuple[Subscriber, Recipient]]:
    if (row := tx.last(ProtocolFile)) is None:
        return {}
    recipients = _RECIPIENTS.validate_json(
        vault.unseal(f"recipients:{row.number}", row.sealed_recipients)
    )
    return {pair[0].key: pair for pair in zip(subscribers(tx), recipients, strict=True)}


def chain_of(audience: str) -> audit.Chain:
    return "open" if audience == "open" else "closed"


def _subscribers(recipients: Sequence[Recipient]) -> list[Subscriber]:
    seen: Counter[str] = Counter()
    roster = []
    for recipient in recipients:
        key = f"{recipient.audience}:{recipient.name}"
        seen[key] += 1
        roster.append(Subscriber(key=f"{key}:{seen[key]}", **recipient.model_dump()))
    return roster
