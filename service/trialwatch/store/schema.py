"""Bringing a database up to this version's schema."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from trialwatch.errors import ServiceError
from trialwatch.store.database import Database

REVISION = "0001"  # the newest migration, named here to spare every command Alembic's import

_VERSION = text("SELECT version_num FROM alembic_version")


def migrate(database: Database) -> None:
    with database.connect(writes=False) as connection:
        if _revision(connection) == REVISION:
            return
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    # With foreign keys on, SQLite's way of altering a table would delete the rows that refer to it.
    with database.lock("schema"), database.connect(writes=True, foreign_keys=False) as connection:
        _refuse_newer(_revision(connection))
        config.attributes["connection"] = connection
        command.upgrade(config, REVISION)


def require_current(database: Database) -> None:
    """Refuse a database that a newer process has migrated while this one was running."""
    with database.connect(writes=False) as connection:
        _refuse_newer(connection.scalar(_VERSION))


def migrations_folder() -> Path:
    """Return the folder, which is inside a wheel's package, or at the top of a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "migrations"
    return installed if installed.is_dir() else package.parents[1] / "migrations"


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(_VERSION)  # type: ignore[no-any-return]


def _refuse_newer(revision: str | None) -> None:
    if (revision or "") > REVISION:
        raise ServiceError("The database is from a newer Trialwatch. Upgrade this one.")
