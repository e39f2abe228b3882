"""One installation: its settings, database and clock, and who is using it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Self

from sqlmodel import Session, select

from trialwatch.settings import Settings
from trialwatch.store import closure, guards
from trialwatch.store.database import Database
from trialwatch.store.schema import migrate
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import NO_TRIAL, Transaction
from trialwatch.vault import Vault, erased_subjects, key_in_use, open_vault

Clock = Callable[[], datetime]


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Installation:
    """The context that every operation takes: it opens transactions, locks and trials' vaults."""

    settings: Settings
    database: Database
    actor: str
    clock: Clock
    # The demo's clock is set back. Extracts up to this day are not from its future.
    past_until: date = date.min

    @classmethod
    @contextmanager
    def open(cls, settings: Settings, actor: str, clock: Clock = wall_clock) -> Iterator[Self]:
        """Open the installation. Its home is created, and its database migrated, if need be."""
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

    @contextmanager
    def writing(self, trial_id: str, *, even_if_closed: bool = False) -> Iterator[Transaction]:
        """A transaction that adds to a trial.

        Writers of one trial take turns. None can bring an erased subject back.
        """
        with self._transaction(trial_id, writes=True) as tx:
            if not even_if_closed:
                closure.refuse_if_closed(tx)
            with erased_subjects.refusing_erased_subjects(tx, self.vault):
                yield tx

    @contextmanager
    def rewriting(self, trial_id: str) -> Iterator[Transaction]:
        """A transaction that may change and delete stored rows. All other writers wait for it."""
        with self.administering() as tx, guards.append_only_lifted(tx.session.connection()):
            yield tx.on(trial_id)
            tx.session.flush()

    @contextmanager
    def administering(self) -> Iterator[Transaction]:
        """A transaction on what belongs to no trial: accounts, and their audit chain."""
        with self.database.lock("accounts"), self.session(writes=True) as session:
            yield Transaction(session, NO_TRIAL, self.actor, self.clock())

    def monitoring_paused(self, trial_id: str) -> AbstractContextManager[bool]:
        """The lock held by a cycle, and by whatever must not happen in the middle of one."""
        return self.database.lock(f"cycle:{trial_id}")

    def deliveries_paused(self, trial_id: str) -> AbstractContextManager[bool]:
        """The lock held while a trial's alerts are sent, or must not be."""
        return self.database.lock(f"deliver:{trial_id}")

    @contextmanager
    def all_work_paused(self, trial_id: str) -> Iterator[None]:
        """Wait for a trial's round, intake and deliveries, and hold them off."""
        with (
            self.database.lock(f"round:{trial_id}"),
            self.database.lock(f"sources:{trial_id}"),
            self.database.lock(f"intake:{trial_id}"),
            self.monitoring_paused(trial_id),
            self.deliveries_paused(trial_id),
        ):
            yield

    def inbox_of(self, trial_id: str) -> Path:
        return self.settings.home / "inbox" / trial_id

    def acting_as(self, actor: str) -> Self:
        return replace(self, actor=actor)

    def vault(self, tx: Transaction) -> Vault:
        return open_vault(tx, self.settings.key_path)

    def check_key(self) -> None:
        """Raise if the master key is lost, or is not the one that the trials are under."""
        with self.session(writes=False) as session:
            key_in_use(session, self.settings.key_path)

    @contextmanager
    def session(self, *, writes: bool) -> Iterator[Session]:
        with (
            self.database.connect(writes=writes) as connection,
            Session(connection, expire_on_commit=False) as session,
        ):
            yield session
            session.flush()

    @contextmanager
    def _transaction(self, trial_id: str, *, writes: bool) -> Iterator[Transaction]:
        with self.session(writes=writes) as session:
            tx = Transaction(session, NO_TRIAL, self.actor, self.clock())
            yield tx.on(trial_id, exclusive=writes)
