"""Connections and locks, on SQLite or PostgreSQL."""

import hashlib
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select

from trialwatch.errors import ServiceError
from trialwatch.settings import Settings

SQLITE_FILE = "trialwatch.db"

_NO_PERMISSION = "42501"
_DISK_FULL = "53100"
_FAILED_TO_GROW = ("SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_TRUNCATE")
_LEAST_ROOM = 2**20  # bytes
_MAKE_ROOM = "Nothing was half stored. Make room, and try again."
_LEFT_IN_SQLITE = (
    "What was removed may remain in its free pages. Stop the service, and run VACUUM on it."
)
_LEFT_IN_POSTGRES = (
    "PostgreSQL may keep what was removed in its files and write-ahead log. "
    "Ask its administrator to run VACUUM FULL, and to expire old archives of the log."
)
# Each end notices within about a minute that the other's machine is gone. The server then frees
# the locks that were held from there.
_KEEPALIVE_OPTIONS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "options": "-c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3",
}


class _ThreadState(threading.local):
    """The connection that holds this thread's advisory locks, if it has one."""

    locking: Connection | None = None  # the connection that holds this thread's advisory locks


class Database:
    """An installation's database. A failure to use it is raised as a ServiceError."""

    def __init__(self, settings: Settings) -> None:
        home = settings.home
        url = settings.database_url
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        local = URL.create("sqlite", database=str(home / SQLITE_FILE))
        self._engine = _engine(url.get_secret_value() if url else local)
        self._is_sqlite = self._engine.dialect.name == "sqlite"
        self._locks = home / "locks"
        self._thread = _ThreadState()

    @property
    def name(self) -> str:
        return Path(self._engine.url.database or "trialwatch").stem

    @contextmanager
    def connect(self, *, writes: bool, foreign_keys: bool = True) -> Iterator[Connection]:
        """One transaction, committed unless it raises. A reader sees one state throughout."""
        with self._connection() as connection:
            if self._is_sqlite:
                connection.execution_options(writes=writes, foreign_keys=foreign_keys)
            else:
                level = "READ COMMITTED" if writes else "REPEATABLE READ"
                connection.execution_options(isolation_level=level)
            with connection.begin():
                yield connection

    @contextmanager
    def single_query(self) -> Iterator[Connection]:
        """A connection for a single query, which is spared the round trips of a transaction."""
        with self._connection() as connection:
            if self._is_sqlite:
                connection.execution_options(begins=False)
            else:
                connection.execution_options(isolation_level="AUTOCOMMIT")
            with connection.begin():
                yield connection

    @contextmanager
    def lock(self, name: str, *, wait: bool = True) -> Iterator[bool]:
        """A lock that dies with its process. Without `wait`, it says whether it was free.

        On PostgreSQL the thread's transactions then use the connection that holds the lock. So if
        the lock is lost with its connection, they fail, and do not go on unguarded.
        """
        digest = hashlib.sha256(name.encode(errors="surrogatepass")).digest()[:8]
        take = self._file_lock if self._is_sqlite else self._advisory_lock
        with take(digest, wait) as held:
            yield held

    def checkpoint(self) -> None:
        """Bring all into SQLite's one file. A close does too, but says nothing if it fails."""
        with self._connection() as connection:
            try:
                connection.connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")
            except sqlite3.Error as error:
                raise ServiceError(self._explained(error)) from None

    def wipe_free_space(self) -> list[str]:
        """Clear deleted rows out of the database's files. Returns a warning if some may be left."""
        try:
            with self.single_query() as connection:
                if not self._is_sqlite:
                    connection.exec_driver_sql("VACUUM (ANALYZE)")
                    return [_LEFT_IN_POSTGRES]
                connection.exec_driver_sql("VACUUM")
                busy = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
        except ServiceError as error:
            return [f"{error} {_LEFT_IN_SQLITE}"]
        return [f"The database is busy. {_LEFT_IN_SQLITE}"] if busy else []

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _file_lock(self, digest: bytes, wait: bool) -> Iterator[bool]:
        self._locks.mkdir(exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(self._locks / f"{digest.hex()}.lock", blocking=wait))
                held = True
            except Timeout:
                held = False
            yield held

    @contextmanager
    def _advisory_lock(self, digest: bytes, wait: bool) -> Iterator[bool]:
        key = int.from_bytes(digest, signed=True)
        outer = self._thread.locking
        take = func.pg_advisory_lock if wait else func.pg_try_advisory_lock
        with self._connection() as connection:
            with connection.begin():
                held = connection.scalar(select(take(key))) is not False
            self._thread.locking = connection
            try:
                yield held
            finally:
                self._thread.locking = outer
                if held and not connection.invalidated:
                    _unlock(connection, key)

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        locking = self._thread.locking
        if locking and locking.invalidated:
            raise ServiceError("The database cannot be used: the connection was lost.")
        try:
            if locking and not locking.in_transaction():
                yield locking
            else:
                with self._engine.connect() as connection:
                    yield connection
        except exc.DBAPIError as error:
            is_a_bug = isinstance(error, exc.IntegrityError | exc.ProgrammingError | exc.DataError)
            if is_a_bug and getattr(error.orig, "sqlstate", None) != _NO_PERMISSION:
                raise  # and the driver's message may quote the row
            raise ServiceError(self._explained(error.orig)) from None
        except exc.TimeoutError:
            raise ServiceError("The database cannot be used: every connection is busy.") from None

    def _explained(self, error: BaseException | None) -> str:
        """Return the message for a driver's error. SQLite often calls a full disk an I/O error."""
        cause = str(error).partition("\n")[0].rstrip(".")
        if getattr(error, "sqlstate", None) == _DISK_FULL:
            return f"The database server's disk is full. {_MAKE_ROOM}"
        code = getattr(error, "sqlite_errorname", "")
        folder = Path(self._engine.url.database or "").absolute().parent
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN")) and folder.is_dir():
            if code == "SQLITE_FULL" or shutil.disk_usage(folder).free < _LEAST_ROOM:
                return f"The disk that holds {folder} is full. {_MAKE_ROOM}"
            if code in _FAILED_TO_GROW:
                return (
                    f"The database in {folder} cannot be written: the disk is full or failing, or "
                    f"a quota or a limit on file size is reached. {_MAKE_ROOM}"
                )
        return f"The database cannot be used: {cause}."


def _unlock(connection: Connection, key: int) -> None:
    try:
        with connection.begin():
            connection.execute(select(func.pg_advisory_unlock(key)))
    except exc.SQLAlchemyError:
        connection.invalidate()  # closing it frees the lock too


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
        url = url.set(drivername="postgresql+psycopg", query={**_KEEPALIVE_OPTIONS, **url.query})
        return create_engine(
            url, pool_pre_ping=True, pool_size=10, max_overflow=30, hide_parameters=True
        )
    except ImportError:
        raise ServiceError("PostgreSQL needs Trialwatch's `cluster` extra installed.") from None


def _prepare_sqlite(connection: Any, _: object) -> None:
    # Left to itself the driver begins transactions late, and not at all for schema changes.
    connection.isolation_level = None
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA cache_size=-32768")  # in kB; a large extract would spill a small one


def _begin_sqlite(connection: Connection) -> None:
    options = connection.get_execution_options()
    if not options.get("begins", True):
        return
    if not options["foreign_keys"]:
        # Only a migration asks for this. The journal mode is kept in the file from then on.
        connection.exec_driver_sql("PRAGMA journal_mode=WAL")
    connection.exec_driver_sql(f"PRAGMA foreign_keys={int(options['foreign_keys'])}")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if options["writes"] else "BEGIN")
