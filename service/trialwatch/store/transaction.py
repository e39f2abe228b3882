"""A transaction on one trial."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self, TypeVar

from sqlmodel import Session, col, func, select
from sqlmodel.sql.expression import SelectOfScalar

from trialstats.arguments import suggestion
from trialwatch.errors import NotFoundError
from trialwatch.store.tables import OfTrial, Trial

Row = TypeVar("Row", bound=OfTrial)

NO_TRIAL = ""


@dataclass(frozen=True)
class Transaction:
    """Who is acting on which trial, and when. Queries made through it see that trial alone."""

    session: Session
    trial_id: str
    actor: str
    now: datetime

    def on(self, trial_id: str, *, exclusive: bool = True) -> Self:
        """The same transaction, turned to a trial. Those who write to one trial take turns."""
        lock = exclusive or None
        if (
            not trial_id.isprintable()
            or self.session.get(Trial, trial_id, with_for_update=lock) is None
        ):
            hint = suggestion(trial_id, self.session.exec(select(Trial.id)))
            hint = hint or " Add it with `trialwatch trial add`."
            raise NotFoundError(f"There is no trial {trial_id!r}.{hint}")
        return replace(self, trial_id=trial_id)

    def select(self, table: type[Row], *conditions: Any) -> SelectOfScalar[Row]:
        return select(table).where(col(table.trial_id) == self.trial_id, *conditions)

    def all(self, table: type[Row], *conditions: Any) -> list[Row]:
        """Rows in the order of their primary key."""
        query = self.select(table, *conditions).order_by(*_key(table))
        return list(self.session.exec(query))

    def one_by_one(self, table: type[Row]) -> Iterator[Row]:
        """The same for large rows, of which only one is loaded at a time."""
        keys = select(*_key(table)).where(col(table.trial_id) == self.trial_id)
        for key in self.session.connection().execute(keys.order_by(*_key(table))).all():
            yield self.session.get_one(table, tuple(key))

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
    raw = content.encode(errors="surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(raw).hexdigest()


_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, default=str)


def _key(table: type[OfTrial]) -> list[Any]:
    return list(table.__table__.primary_key)  # type: ignore[attr-defined]
