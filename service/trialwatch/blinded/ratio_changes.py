"""The amendments of a trial's allocation ratio."""

import json
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from sqlmodel import col

from trialstats.compare.summaries import shares
from trialwatch.blinded import protocols
from trialwatch.protocol import Protocol
from trialwatch.store.tables import AuditEntry, ProtocolVersion
from trialwatch.store.transaction import Transaction


@dataclass(frozen=True)
class AmendedRatio:
    """An amendment of the allocation ratio, with the days on which it may have taken effect.

    `days` are the day after the last extract before the amendment, and the amendment's own day.
    """

    before: tuple[float, ...]
    after: tuple[float, ...]
    days: tuple[date, ...]


def amended_ratios(tx: Transaction) -> list[AmendedRatio]:
    """Return each amendment that changed the arms' shares, in order."""
    if tx.count(ProtocolVersion) == 1:
        return []
    actions = col(AuditEntry.action).in_(["feed.received", "protocol.amended"])
    found = []
    after_extract: list[date] = []
    for entry in tx.all(AuditEntry, AuditEntry.chain == "open", actions):
        detail = json.loads(entry.detail)
        if entry.action == "feed.received":
            after_extract = [date.fromisoformat(detail["as_of"]) + timedelta(days=1)]
            continue
        old = protocols.version(tx, detail["version"] - 1)
        new = protocols.version(tx, detail["version"])
        if ratio_differs(old, new):
            days = sorted([*after_extract, new.today(entry.at)])
            found.append(AmendedRatio(old.ratio, new.ratio, tuple(days)))
    return found


def ratio_differs(old: Protocol, new: Protocol) -> bool:
    """Return whether the arms' shares differ. They do not between 1:1 and 2:2."""
    return len(old.arms) != len(new.arms) or not np.allclose(shares(old.ratio), shares(new.ratio))
