"""Extracts, each stored as the rows that differ from the one before."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import insert
from sqlmodel import col, func, or_, select

from trialwatch.store import audit
from trialwatch.store.tables import Snapshot, SubjectChange
from trialwatch.store.transaction import Transaction, canonical, digest

# By subject id, the cells that are not blank. Dates are ISO 8601.
Records = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Changes:
    snapshot: int
    stored: bool
    new: int
    changed: int
    vanished: int


def latest(tx: Transaction) -> Snapshot | None:
    return tx.last(Snapshot)


def load(tx: Transaction, number: int) -> Records:
    """The extract exactly as it was in that snapshot, in order of subject id."""
    bodies = _bodies(tx, number)
    ids = sorted(bodies)
    return dict(zip(ids, json.loads(f"[{','.join(bodies[id_] for id_ in ids)}]"), strict=True))


def append(tx: Transaction, records: Records, as_of: date) -> Changes:
    """Store an extract, unless it is the latest one again."""
    bodies = {subject: canonical(record) for subject, record in records.items()}
    fingerprint = digest(canonical(bodies))
    last = latest(tx)
    if last and (last.as_of, last.digest) == (as_of, fingerprint):
        return Changes(last.number, stored=False, new=0, changed=0, vanished=0)

    before = _bodies(tx, last.number) if last else {}
    number = last.number + 1 if last else 1
    rows = {id_: bodies.get(id_) for id_ in before | bodies if before.get(id_) != bodies.get(id_)}
    new, vanished = len(bodies.keys() - before), len(before.keys() - bodies)
    counts = {"new": new, "changed": len(rows) - new - vanished, "vanished": vanished}
    snapshot = Snapshot(
        trial_id=tx.trial_id,
        number=number,
        as_of=as_of,
        received_at=tx.now,
        digest=fingerprint,
        changes_digest=digest(canonical(rows)),
    )
    audit.append(tx, snapshot, "open", "feed.received", snapshot=number, as_of=as_of, **counts)
    if rows:
        place = {"trial_id": tx.trial_id, "snapshot": number}
        changes = [{**place, "subject_id": id_, "body": body} for id_, body in rows.items()]
        tx.session.connection().execute(insert(SubjectChange), changes)
    return Changes(number, stored=True, **counts)


def days(tx: Transaction, last: int) -> list[date]:
    """The date of each extract, up to a snapshot."""
    query = select(col(Snapshot.as_of)).where(
        Snapshot.trial_id == tx.trial_id, Snapshot.number <= last
    )
    return list(tx.session.exec(query.order_by(col(Snapshot.number))))


def first_with(tx: Transaction, last: int, columns: Sequence[str]) -> dict[str, int]:
    """For each subject, the first snapshot up to `last` in which one of the columns was filled."""
    filled = (col(SubjectChange.body).contains(f'"{name}":', autoescape=True) for name in columns)
    query = (
        select(SubjectChange.subject_id, func.min(SubjectChange.snapshot))
        .where(SubjectChange.trial_id == tx.trial_id, SubjectChange.snapshot <= last, or_(*filled))
        .group_by(SubjectChange.subject_id)
    )
    return dict(tx.session.exec(query).all())


def _bodies(tx: Transaction, number: int) -> dict[str, str]:
    of_trial = col(SubjectChange.trial_id) == tx.trial_id
    newest = (
        select(col(SubjectChange.subject_id), func.max(SubjectChange.snapshot).label("snapshot"))
        .where(of_trial, SubjectChange.snapshot <= number)
        .group_by(SubjectChange.subject_id)
        .subquery()
    )
    query = select(SubjectChange.subject_id, SubjectChange.body).where(
        of_trial,
        SubjectChange.subject_id == newest.c.subject_id,
        SubjectChange.snapshot == newest.c.snapshot,
    )
    return {id_: body for id_, body in tx.session.connection().execute(query) if body is not None}
