"""The database triggers that guard the append-only tables against any update or deletion.

The migrations import this module, so it must keep its name.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from trialwatch.store.tables import MUTABLE, Trial

_REFUSAL = "'this table is append-only'"


def make_append_only(connection: Connection, *tables: str) -> None:
    """Create the tables' triggers. Migrations call this, so its effect must not change."""
    run = connection.exec_driver_sql
    if connection.dialect.name == "sqlite":
        for table in tables:
            for change in ("update", "delete"):
                run(
                    f"CREATE TRIGGER IF NOT EXISTS {table}_no_{change} BEFORE {change} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
                )
        return
    run(
        "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$"
    )
    for table in tables:
        run(
            f"CREATE OR REPLACE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE "
            f"ON {table} FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )


@contextmanager
def append_only_lifted(connection: Connection) -> Iterator[None]:
    """Let one transaction change any row. It must not have locked a trial yet.

    The triggers go and come back within the transaction, so no other ever sees them gone, and a
    failure rolls their removal back.
    """
    run = connection.exec_driver_sql
    tables = sorted(Trial.metadata.tables.keys() - MUTABLE)
    if connection.dialect.name == "sqlite":
        for table in tables:
            run(f"DROP TRIGGER IF EXISTS {table}_no_update")
            run(f"DROP TRIGGER IF EXISTS {table}_no_delete")
        yield
        make_append_only(connection, *tables)
        return
    # Every writer locks its trial first, so with this none is left to deadlock with.
    run("LOCK TABLE trial IN EXCLUSIVE MODE")
    for table in tables:
        run(f"ALTER TABLE {table} DISABLE TRIGGER {table}_no_change")
    yield
    for table in tables:
        run(f"ALTER TABLE {table} ENABLE TRIGGER {table}_no_change")
