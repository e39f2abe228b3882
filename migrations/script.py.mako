"""${message}"""

import sqlalchemy as sa
import sqlmodel.sql.sqltypes
from alembic import op

revision = ${repr(up_revision)}
down_revision = ${repr(down_revision)}


def upgrade() -> None:
    # On SQLite a batch operation drops the table's triggers: call make_append_only again.
    ${upgrades if upgrades else "pass"}
