"""Triggers that make a table append-only. Migrations call this, so its effect must not change."""

from sqlalchemy import Connection

_REFUSAL = "'this table is append-only'"


def make_append_only(connection: Connection, *tables: str) -> None:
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
