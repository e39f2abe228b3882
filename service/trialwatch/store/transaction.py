"""A database transaction, whose queries are confined to one trial."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self, TypeVar

from sqlmodel import Session, col, func, select
from sqlmodel.sql.expression import SelectOfScalar

from trialstats.arguments import suggestion
from trialwatch.errors import NotFoundError
from trialwatch.store.tables import Trial, TrialScopedRow

Row = TypeVar("Row", bound=TrialScopedRow)

NO_TRIAL = ""  # the id under which accounts and their audit chain are kept


@dataclass(frozen=True)
class Transaction:
    """Who is acting on which trial, and when. Queries made through it see that trial alone."""

    session: Session
    trial_id: str
    actor: str
    now: datetime

    def on(self, trial_id: str, *, exclusive: bool = True) -> Self:
        """Return the same transaction, turned to a trial. Its `exclusive` users take turns."""
        lock = exclusive or None
        if trial_id.isprintable():
            trial = self.session.get(Trial, trial_id, with_for_update=lock)
            if trial is not None:
                return replace(self, trial_id=trial_id)
        hint = suggestion(trial_id, self.session.exec(select(Trial.id)))
        hint = hint or " Add it with `trialwatch trial add`."
        raise NotFoundError(f"There is no trial {trial_id!r}.{hint}")

    def select(self, table: type[Row], *conditions: Any) -> SelectOfScalar[Row]:
        return select(table).where(col(table.trial_id) == self.trial_id, *conditions)

    def all(self, table: type[Row], *conditions: Any) -> list[Row]:
        """Return the rows, in the order of their primary key."""
        query = self.select(table, *conditions).order_by(*_primary_key(table))
        return list(self.session.exec(query))

    def one_by_one(self, table: type[Row]) -> Iterator[Row]:
        """Yield large rows in the order of their primary key, loading one at a time."""
        keys = select(*_primary_key(table)).where(col(table.trial_id) == self.trial_id)
        for key in self.session.connection().execute(keys.order_by(*_primary_key(table))).all():
            yield self.session.get_one(table, tuple(key))

    def last(self, table: type[Row], *conditions: Any) -> Row | None:
        """Return the row with the highest primary key."""
        query = self.select(table, *conditions).order_by(
            *(part.desc() for part in _primary_key(table))
        )
        return self.session.exec(query.limit(1)).first()

    def count(self, table: type[Row], *conditions: Any) -> int:
        rows = self.select(table, *conditions).subquery()
        return self.session.exec(select(func.count()).select_from(rows)).one()

    def add(self, row: Row) -> Row:
        self.session.add(row)
        self.session.flush()
        return row


def _primary_key(table: type[TrialScopedRow]) -> list[Any]:
    return list(table.__table__.primary_key)  # type: ignore[attr-defined]
