"""The ids of messages, which travel in the clear as webhook-id and Message-ID.

An id follows from the notice, so it counts nothing and is the same on every attempt and after a
restore. It is keyed, so that nobody can test a guess at the notice against it.
"""

import hmac
from dataclasses import dataclass, field
from typing import Self

from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import ProtocolFile
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import Notice


@dataclass(frozen=True)
class MessageIds:
    """The keys from which a trial's message ids are made.

    Closed ids are under the trial's key, which no rotation of the master key changes. Open ids are
    under the first protocol file, which is stored sealed. So all that the open audience receives
    follows from the trial's inputs, and two runs of it can be compared whole.
    """

    vault: Vault
    open_key: bytes = field(repr=False)

    @classmethod
    def load(cls, tx: Transaction, vault: Vault) -> Self:
        first = tx.session.get_one(ProtocolFile, (tx.trial_id, 1))
        return cls(vault, vault.unseal("protocol:1", first.sealed_file))

    def of(self, occasion: str, notice: Notice, audience: str) -> str:
        content = _content(occasion, notice)
        if audience == "open":
            return _as_id(hmac.digest(self.open_key, content.encode(), "sha256").hex())
        return _as_id(self.vault.keyed_hash("message", content))


def unkeyed_id(occasion: str, notice: Notice) -> str:
    """Return the id under which release 0.1.0 noted that a notice had arrived. It is never sent."""
    return _as_id(digest(_content(occasion, notice)))


def _content(occasion: str, notice: Notice) -> str:
    return canonical([occasion, notice.type, notice.data])


def _as_id(hexadecimal: str) -> str:
    return f"msg_{hexadecimal[:32]}"
