"""Connections and locks, on SQLite or PostgreSQL."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from filelock import FileLock
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select

from trialwatch.errors import ServiceError
from trialwatch.settings import Settings


class Database:
    def __init__(self, settings: Settings) -> None:
        home, url = settings.home, settings.database_url
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        local = URL.create("sqlite", database=str(home / "trialwatch.db"))
        self._engine = _engine(url.get_secret_value() if url else local)
        self._is_sqlite = self._engine.dialect.name == "sqlite"
        self._locks = home / "locks"

    @contextmanager
    def connect(self, *, writes: bool, foreign_keys: bool = True) -> Iterator[Connection]:
        """One transaction, committed unless it raises. A reader sees one state throughout."""
        with self._connection() as connection:
            if self._is_sqlite:
                connection.execution_options(writes=writes, foreign_keys=foreign_keys)
            elif not writes:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Wait for a lock that dies with its process."""
        digest = hashlib.sha256(name.encode()).digest()[:8]
        if self._is_sqlite:
            self._locks.mkdir(exist_ok=True)
            with FileLock(self._locks / f"{digest.hex()}.lock"):
                yield
            return
        with self._connection() as connection, connection.begin():
            key = int.from_bytes(digest, signed=True)
            connection.execute(select(func.pg_advisory_xact_lock(key)))
            yield

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
            raise  # a fault of ours, and the driver's message may quote the row
        except exc.DatabaseError as error:
            cause = str(error.orig).partition("\n")[0]
            raise ServiceError(f"The database cannot be used: {cause}.") from None


def _engine(address: str | URL) -> Engine:
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("sqlite", "postgresql", "postgres"):
        raise ServiceError("TRIALWATCH_DATABASE_URL must look like postgresql://USER@HOST/NAME.")
    if url.get_backend_name() == "sqlite":
        engine = create_engine(
            url, connect_args={"timeout": 60}, max_overflow=-1, hide_parameters=True
        )
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    try:
        url = url.set(drivername="postgresql+psycopg")
        return create_engine(url, pool_pre_ping=True, max_overflow=60, hide_parameters=True)
    except ImportError:
        raise ServiceError("PostgreSQL needs Trialwatch's `cluster` extra installed.") from None


def _prepare_sqlite(connection: Any, _: object) -> None:
    # Left to itself the driver begins transactions late, and not at all for schema changes.
    connection.isolation_level = None
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA cache_size=-32768")  # in kB; a large extract would spill a small one


def _begin_sqlite(connection: Connection) -> None:
    options = connection.get_execution_options()
    if not options["foreign_keys"]:
        # Only a migration asks for this. The journal mode is kept in the file from then on.
        connection.exec_driver_sql("PRAGMA journal_mode=WAL")
    connection.exec_driver_sql(f"PRAGMA foreign_keys={int(options['foreign_keys'])}")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if options["writes"] else "BEGIN")
