"""A transaction on one trial."""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from sqlmodel import Session, col, func, select
from sqlmodel.sql.expression import SelectOfScalar

from trialwatch.store.tables import OfTrial

Row = TypeVar("Row", bound=OfTrial)


@dataclass(frozen=True)
class Transaction:
    """Who is acting on which trial, and when. Queries made through it see that trial alone."""

    session: Session
    trial_id: str
    actor: str
    now: datetime

    def select(self, table: type[Row], *conditions: Any) -> SelectOfScalar[Row]:
        return select(table).where(col(table.trial_id) == self.trial_id, *conditions)

    def all(self, table: type[Row], *conditions: Any) -> list[Row]:
        """Rows in the order of their primary key."""
        query = self.select(table, *conditions).order_by(*_key(table))
        return list(self.session.exec(query))

    def last(self, table: type[Row], *conditions: Any) -> Row | None:
        """The row with the highest primary key."""
        query = self.select(table, *conditions).order_by(*(part.desc() for part in _key(table)))
        return self.session.exec(query.limit(1)).first()

    def count(self, table: type[Row], *conditions: Any) -> int:
        rows = self.select(table, *conditions).subquery()
        return self.session.exec(select(func.count()).select_from(rows)).one()

    def add(self, row: Row) -> Row:
        self.session.add(row)
        self.session.flush()
        return row


def canonical(value: object) -> str:
    """JSON that is the same text for the same value."""
    return _ENCODER.encode(value)


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, default=str)


def _key(table: type[OfTrial]) -> list[Any]:
    return list(table.__table__.primary_key)  # type: ignore[attr-defined]
