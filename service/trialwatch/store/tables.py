"""The tables. JSON is kept as text, so that what was hashed reads back byte for byte.

Triggers refuse to update or delete a row of any table but those in `MUTABLE`.
"""

from datetime import date, datetime

from sqlalchemy import ForeignKeyConstraint
from sqlmodel import Field, SQLModel

SQLModel.metadata.naming_convention = {
    "pk": "pk_%(table_name)s",
    "fk": "fk_%(table_name)s_%(referred_table_name)s",
    "ix": "ix_%(table_name)s_%(column_0_name)s",
    "uq": "uq_%(table_name)s_%(column_0_name)s",
}

MUTABLE = frozenset({"trial", "delivery", "audit_head"})


def _refers(table: str, **columns: str) -> ForeignKeyConstraint:
    columns = {"trial_id": "trial_id", **columns}
    return ForeignKeyConstraint(list(columns), [f"{table}.{name}" for name in columns.values()])


class Trial(SQLModel, table=True):
    id: str = Field(primary_key=True)
    added_at: datetime
    key_id: str  # of the master key
    wrapped_key: bytes  # the trial's own key, under the master key


class OfTrial(SQLModel):
    trial_id: str = Field(primary_key=True, foreign_key="trial.id")


class ProtocolVersion(OfTrial, table=True):
    __tablename__ = "protocol_version"

    number: int = Field(primary_key=True)
    added_at: datetime
    body: str  # without the recipients, since a webhook's address is a secret
    sealed_file: bytes


class Addressee(OfTrial, table=True):
    number: int = Field(primary_key=True)
    name: str
    audience: str
    sealed: bytes


class Snapshot(OfTrial, table=True):
    number: int = Field(primary_key=True)
    as_of: date
    received_at: datetime
    digest: str


class SubjectChange(OfTrial, table=True):
    """A subject's record from a snapshot on. No body means that the subject vanished."""

    __tablename__ = "subject_change"
    __table_args__ = (_refers("snapshot", snapshot="number"),)

    subject_id: str = Field(primary_key=True)
    snapshot: int = Field(primary_key=True)
    body: str | None


class CodeBatch(OfTrial, table=True):
    __tablename__ = "code_batch"

    number: int = Field(primary_key=True)
    received_at: datetime
    sealed: bytes


class Finding(OfTrial, table=True):
    """Something computed, with all that is needed to compute it again.

    `body` is open. A finding with a closed side has it in `sealed`.
    """

    __table_args__ = (
        _refers("snapshot", snapshot="number"),
        _refers("protocol_version", protocol_version="number"),
    )

    kind: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    found_at: datetime
    snapshot: int
    protocol_version: int
    code_batch: int | None
    seed: int | None
    software: str
    body: str
    sealed: bytes | None


class Alert(OfTrial, table=True):
    """All the notices of one occasion. Neither the row nor its size shows what the closed say."""

    occasion: str = Field(primary_key=True)
    number: int
    raised_at: datetime
    open_notices: str
    sealed_notices: bytes


class Delivery(OfTrial, table=True):
    """One alert on its way to one addressee."""

    __table_args__ = (
        _refers("alert", occasion="occasion"),
        _refers("addressee", addressee="number"),
    )

    occasion: str = Field(primary_key=True)
    addressee: int = Field(primary_key=True)
    state: str = Field(index=True)  # pending, delivered or failed
    attempts: int
    due_at: datetime
    problem: str | None
    sealed_sent: bytes | None  # the ids of the notices already accepted


class AuditEntry(OfTrial, table=True):
    __tablename__ = "audit_entry"

    chain: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    at: datetime
    actor: str
    action: str
    detail: str
    hash: str


class AuditHead(OfTrial, table=True):
    """Where a chain ends, so that entries cut from its end are missed."""

    __tablename__ = "audit_head"

    chain: str = Field(primary_key=True)
    entries: int
    hash: str
