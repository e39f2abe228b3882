"""Alembic's entry point. The service passes a connection; by hand, the settings give one."""

from alembic import context
from sqlalchemy import Connection

from trialwatch.settings import Settings
from trialwatch.store.database import Database
from trialwatch.store.tables import Trial


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Trial.metadata, render_as_batch=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(Settings()).connect(writes=True, foreign_keys=False) as by_hand:
        run(by_hand)
