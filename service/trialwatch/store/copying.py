"""Copying all rows from one database to another, of either kind."""

from sqlalchemy import Connection, LargeBinary, insert, select

from trialwatch.store.tables import Trial

_TABLES = Trial.metadata.sorted_tables  # each after those that it refers to


def is_empty(connection: Connection) -> bool:
    return not any(connection.execute(select(table).limit(1)).first() for table in _TABLES)


def copy_rows(source: Connection, target: Connection) -> None:
    """Both have this version's schema. Only a few rows are in memory at a time."""
    for table in _TABLES:
        heavy = any(isinstance(column.type, LargeBinary) for column in table.columns)
        query = select(table).execution_options(yield_per=50 if heavy else 500)
        for rows in source.execute(query).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
