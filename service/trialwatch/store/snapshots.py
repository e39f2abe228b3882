"""Snapshots of the subjects' records, each stored as the rows that differ from the one before."""

import json
from collections.abc import Mapping
from datetime import date

from sqlalchemy import insert
from sqlmodel import col, func, select

from trialwatch.store import audit
from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import Snapshot, SubjectChange
from trialwatch.store.transaction import Transaction

# By subject id, the cells that are not blank. Dates are ISO 8601.
Records = Mapping[str, Mapping[str, str]]


def latest(tx: Transaction) -> Snapshot | None:
    return tx.last(Snapshot)


def last_extract(tx: Transaction) -> Snapshot | None:
    """Return the latest snapshot that was not made from single records or adverse events."""
    return tx.last(Snapshot, ~col(Snapshot.incremental))


def current(tx: Transaction) -> Records:
    last = latest(tx)
    return load(tx, last.number) if last else {}


def came_before(tx: Transaction, records: Records, as_of: date) -> bool:
    """Return whether these very records have been stored before, under the same date."""
    fingerprint = digest(canonical({id_: canonical(record) for id_, record in records.items()}))
    return bool(tx.count(Snapshot, Snapshot.as_of == as_of, Snapshot.digest == fingerprint))


def load(tx: Transaction, number: int) -> Records:
    """Return the extract exactly as it was in that snapshot, in order of subject id."""
    bodies = _bodies(tx, number)
    ids = sorted(bodies)
    as_one_list = f"[{','.join(bodies[id_] for id_ in ids)}]"  # which is quicker to parse
    return dict(zip(ids, json.loads(as_one_list), strict=True))


def append(
    tx: Transaction,
    records: Records,
    as_of: date,
    *,
    incremental: bool = False,
    even_if_same: bool = False,
) -> int:
    """Store an extract, unless it is the latest one again. Return the number of its snapshot."""
    bodies = {subject: canonical(record) for subject, record in records.items()}
    fingerprint = digest(canonical(bodies))
    last = latest(tx)
    if last and (last.as_of, last.digest) == (as_of, fingerprint) and not even_if_same:
        return last.number

    before = _bodies(tx, last.number) if last else {}
    number = last.number + 1 if last else 1
    # A subject who has vanished gets a row without a body.
    rows = {id_: bodies.get(id_) for id_ in before | bodies if before.get(id_) != bodies.get(id_)}
    new = len(bodies.keys() - before)
    vanished = len(before.keys() - bodies)
    snapshot = Snapshot(
        trial_id=tx.trial_id,
        number=number,
        as_of=as_of,
        received_at=tx.now,
        incremental=incremental,
        digest=fingerprint,
        changes_digest=digest(canonical(rows)),
    )
    audit.append(
        tx,
        snapshot,
        "open",
        "feed.received",
        snapshot=number,
        as_of=as_of,
        new=new,
        changed=len(rows) - new - vanished,
        vanished=vanished,
    )
    if rows:
        place = {"trial_id": tx.trial_id, "snapshot": number}
        changes = [{**place, "subject_id": id_, "body": body} for id_, body in rows.items()]
        tx.session.connection().execute(insert(SubjectChange), changes)
    return number


def days(tx: Transaction, last: int) -> list[date]:
    """Return the date of each extract, up to a snapshot."""
    query = select(col(Snapshot.as_of)).where(
        Snapshot.trial_id == tx.trial_id, Snapshot.number <= last
    )
    return list(tx.session.exec(query.order_by(col(Snapshot.number))))


def having(tx: Transaction, number: int, column: str) -> list[str]:
    """Return the subjects in whose record that column is filled."""
    return [id_ for id_, body in _bodies(tx, number).items() if f'"{column}":' in body]


def first_with(tx: Transaction, last: int, column: str) -> dict[str, int]:
    """Return, for each subject, the first snapshot up to `last` in which the column was filled."""
    filled = col(SubjectChange.body).contains(f'"{column}":', autoescape=True)
    query = (
        select(SubjectChange.subject_id, func.min(SubjectChange.snapshot))
        .where(SubjectChange.trial_id == tx.trial_id, SubjectChange.snapshot <= last, filled)
        .group_by(SubjectChange.subject_id)
    )
    return dict(tx.session.exec(query).all())


def last_to_change(tx: Transaction, column: str) -> Snapshot | None:
    """Return the last incremental snapshot that changed a column for any subject."""
    if not tx.count(Snapshot, col(Snapshot.incremental)):
        return None
    of_trial = col(SubjectChange.trial_id) == tx.trial_id
    filled = col(SubjectChange.body).contains(f'"{column}":', autoescape=True)
    subjects = select(SubjectChange.subject_id).where(of_trial, filled)
    query = (
        select(SubjectChange.snapshot, SubjectChange.subject_id, SubjectChange.body)
        .where(of_trial, col(SubjectChange.subject_id).in_(subjects))
        .order_by(col(SubjectChange.snapshot))
    )
    cells: dict[str, str | None] = {}
    numbers = set()
    for number, id_, body in tx.session.exec(query):
        if body is None:
            continue
        cell = json.loads(body).get(column)
        if cell != cells.get(id_):
            cells[id_] = cell
            numbers.add(number)
    return tx.last(Snapshot, col(Snapshot.incremental), col(Snapshot.number).in_(numbers))


def _bodies(tx: Transaction, number: int) -> dict[str, str]:
    """Return each subject's record in a snapshot, as JSON."""
    of_trial = col(SubjectChange.trial_id) == tx.trial_id
    newest = (
        select(col(SubjectChange.subject_id), func.max(SubjectChange.snapshot).label("snapshot"))
        .where(of_trial, SubjectChange.snapshot <= number)
        .group_by(SubjectChange.subject_id)
        .subquery()
    )
    # Not a join: for a trial that its statistics do not know, PostgreSQL would take quadratic time.
    its_body = select(SubjectChange.body).where(
        of_trial,
        SubjectChange.subject_id == newest.c.subject_id,
        SubjectChange.snapshot == newest.c.snapshot,
    )
    query = select(newest.c.subject_id, its_body.scalar_subquery())
    return {
        id_: body for id_, body in tx.session.connection().execute(query).all() if body is not None
    }
