"""The days from which an amended allocation ratio may have applied."""

import json
from datetime import date, timedelta

import numpy as np
from sqlmodel import col

from trialstats.compare.summaries import shares
from trialwatch.protocol import Protocol
from trialwatch.store import protocols
from trialwatch.store.tables import AuditEntry, ProtocolVersion
from trialwatch.store.transaction import Transaction


def ratio_changes(tx: Transaction) -> tuple[date, ...]:
    """For each amendment of the ratio, the day after the extract before it, and its own day.

    The randomization system may have changed over on either, so the time between the two is a
    period of its own.
    """
    if tx.count(ProtocolVersion) == 1:
        return ()
    actions = col(AuditEntry.action).in_(["feed.received", "protocol.amended"])
    days: set[date] = set()
    last_extract: date | None = None
    for entry in tx.all(AuditEntry, AuditEntry.chain == "open", actions):
        detail = json.loads(entry.detail)
        if entry.action == "feed.received":
            last_extract = date.fromisoformat(detail["as_of"])
            continue
        old = protocols.version(tx, detail["version"] - 1)
        new = protocols.version(tx, detail["version"])
        if ratio_differs(old, new):
            days.add(new.today(entry.at))
            if last_extract:
                days.add(last_extract + timedelta(days=1))
    return tuple(sorted(days))


def ratio_differs(old: Protocol, new: Protocol) -> bool:
    """Whether the arms' shares differ. They do not between 1:1 and 2:2."""
    return len(old.arms) != len(new.arms) or not np.allclose(shares(old.ratio), shares(new.ratio))
