"""One installation: its settings, database and clock, and who is using it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from sqlmodel import Session, select

from trialstats.arguments import suggestion
from trialwatch.errors import InputError
from trialwatch.settings import Settings
from trialwatch.store.database import Database
from trialwatch.store.schema import migrate
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault, open_vault

Clock = Callable[[], datetime]


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Installation:
    settings: Settings
    database: Database
    actor: str
    clock: Clock

    @classmethod
    @contextmanager
    def open(cls, settings: Settings, actor: str, clock: Clock = wall_clock) -> Iterator[Self]:
        """The home is created, and the database migrated, if need be."""
        database = Database(settings)
        try:
            migrate(database)
            yield cls(settings, database, actor, clock)
        finally:
            database.close()

    def trial_ids(self) -> list[str]:
        with self.session(writes=False) as session:
            return sorted(session.exec(select(Trial.id)))

    def reading(self, trial_id: str) -> AbstractContextManager[Transaction]:
        return self._transaction(trial_id, writes=False)

    def writing(self, trial_id: str) -> AbstractContextManager[Transaction]:
        """Writers of one trial take turns."""
        return self._transaction(trial_id, writes=True)

    def vault(self, tx: Transaction) -> Vault:
        return open_vault(tx, self.settings.key_path)

    @contextmanager
    def session(self, *, writes: bool) -> Iterator[Session]:
        with self.database.connect(writes=writes) as connection, Session(connection) as session:
            yield session
            session.flush()

    @contextmanager
    def _transaction(self, trial_id: str, *, writes: bool) -> Iterator[Transaction]:
        with self.session(writes=writes) as session:
            named = trial_id.isprintable()
            if not named or session.get(Trial, trial_id, with_for_update=writes or None) is None:
                hint = suggestion(trial_id, session.exec(select(Trial.id)))
                hint = hint or " Add it with `trialwatch trial add`."
                raise InputError(f"There is no trial {trial_id!r}.{hint}")
            yield Transaction(session, trial_id, self.actor, self.clock())
