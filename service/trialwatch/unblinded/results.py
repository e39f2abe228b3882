"""The results of looks, in and out of the store."""

from trialwatch.store import findings
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.closed import ClosedLook
from trialwatch.views.open import DoneLook

_ROOM = 16_384  # bytes; a result with the longest names allowed fits, so all are of one size


def record(tx: Transaction, vault: Vault, look: ClosedLook, basis: findings.Basis) -> None:
    """The look's open facts are stored in the clear, and the whole of it sealed."""
    facts = look.model_dump_json(include=set(DoneLook.model_fields))
    sealed = vault.seal(_label(look.number), look.model_dump_json(), _ROOM)
    findings.add(tx, "look", look.number, basis, facts, sealed)


def load(tx: Transaction, vault: Vault) -> list[ClosedLook]:
    return [
        ClosedLook.model_validate_json(vault.unseal(_label(row.number), row.sealed or b""))
        for row in findings.of_kind(tx, "look")
    ]


def _label(number: int) -> str:
    return f"look:{number}"
