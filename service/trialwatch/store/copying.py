"""Copying all rows from one database to another, of either kind."""

from sqlalchemy import Connection, LargeBinary, insert, select

from trialwatch.store.tables import Trial

_TABLES = Trial.metadata.sorted_tables  # each after those that it refers to


def is_empty(connection: Connection) -> bool:
    return not any(connection.execute(select(table).limit(1)).first() for table in _TABLES)


def copy_rows(source: Connection, target: Connection) -> None:
    """Copy every table, a few rows at a time. Both databases have this version's schema."""
    for table in _TABLES:
        has_large_rows = any(isinstance(column.type, LargeBinary) for column in table.columns)
        query = select(table).execution_options(yield_per=50 if has_large_rows else 500)
        for rows in source.execute(query).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
