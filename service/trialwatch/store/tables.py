"""The tables. JSON is kept as text, so that what was hashed reads back byte for byte.

Triggers refuse to update or delete a row of any table but those in `MUTABLE`. Only the erasure
of a subject and the deletion of a trial lift them.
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

MUTABLE = frozenset(
    {"trial", "watch", "delivery", "audit_head", "held_extract"}
    | {"account", "role_grant", "token", "login", "login_failure"}
)


def _foreign_key(table: str, **columns: str) -> ForeignKeyConstraint:
    columns = {"trial_id": "trial_id", **columns}
    return ForeignKeyConstraint(list(columns), [f"{table}.{name}" for name in columns.values()])


class Trial(SQLModel, table=True):
    """A trial, with its encrypted key and the time at which its next round is due."""

    id: str = Field(primary_key=True)
    added_at: datetime
    key_id: str  # of the master key
    wrapped_key: bytes  # the trial's own key, under the master key
    due_at: datetime  # when it next needs a round
    wakes: int = 0  # how many things have arrived since its last round


class TrialScopedRow(SQLModel):
    """The base class of the database tables whose rows each belong to one trial."""

    trial_id: str = Field(primary_key=True, foreign_key="trial.id")


class ProtocolVersion(TrialScopedRow, table=True):
    """The protocol without its recipients."""

    __tablename__ = "protocol_version"

    number: int = Field(primary_key=True)
    added_at: datetime
    body: str


class ProtocolFile(TrialScopedRow, table=True):
    """A protocol file as it came, and its recipients. A webhook's address is a secret."""

    __tablename__ = "protocol_file"

    number: int = Field(primary_key=True)
    added_at: datetime
    roster: str  # who is sent what, without the addresses
    sealed_recipients: bytes
    sealed_file: bytes


class Snapshot(TrialScopedRow, table=True):
    """The subjects' records as one delivery left them. Those that changed are SubjectChanges."""

    number: int = Field(primary_key=True)
    as_of: date
    received_at: datetime
    incremental: bool  # made from single records or adverse events, not a full extract
    digest: str  # of the whole extract
    changes_digest: str  # of its rows in subject_change


class SubjectChange(TrialScopedRow, table=True):
    """A subject's record from a snapshot on. No body means that the subject vanished."""

    __tablename__ = "subject_change"
    __table_args__ = (_foreign_key("snapshot", snapshot="number"),)

    subject_id: str = Field(primary_key=True)
    snapshot: int = Field(primary_key=True)
    body: str | None


class HeldExtract(TrialScopedRow, table=True):
    """An extract that awaits confirmation, with the reason why it is held."""

    __tablename__ = "held_extract"
    as_of: date
    reason: str
    body: str


class RecordBatch(TrialScopedRow, table=True):
    """Single records that were posted together, after the snapshot `extract` or before any."""

    __tablename__ = "record_batch"
    number: int = Field(primary_key=True)
    extract: int
    body: str


class CodeBatch(TrialScopedRow, table=True):
    """Treatment codes that were delivered together."""

    __tablename__ = "code_batch"

    number: int = Field(primary_key=True)
    received_at: datetime
    sealed: bytes


class Finding(TrialScopedRow, table=True):
    """Something computed, with all that is needed to compute it again.

    `body` is open. A finding with a closed side has it in `sealed`.
    """

    __table_args__ = (
        _foreign_key("snapshot", snapshot="number"),
        _foreign_key("protocol_version", protocol_version="number"),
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


class RecordedAction(TrialScopedRow, table=True):
    """Something that a person declared or decided. Each kind is counted apart."""

    __tablename__ = "act"

    kind: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    at: datetime
    actor: str
    body: str
    sealed: bytes | None


class ConditionState(TrialScopedRow, table=True):
    """The state of a blinded alert condition, such as a stale feed, and how often it has begun."""

    __tablename__ = "watch"

    name: str = Field(primary_key=True)
    value: str | None
    episodes: int


class Report(TrialScopedRow, table=True):
    """An archived report's number, occasion and summary. Its files are in `ReportFile`."""

    number: int = Field(primary_key=True)
    occasion: str
    archived_at: datetime
    summary: str


class ReportFile(TrialScopedRow, table=True):
    """A report's HTML and PDF in one zip archive, which on the closed side is sealed."""

    __tablename__ = "report_file"
    __table_args__ = (_foreign_key("report", report="number"),)

    report: int = Field(primary_key=True)
    side: str = Field(primary_key=True)
    content: bytes


class Alert(TrialScopedRow, table=True):
    """An alert: all the notices raised by one occasion, such as an interim analysis.

    Neither the row nor its size shows what the closed notices say.
    """

    occasion: str = Field(primary_key=True)
    number: int  # for ordering only: it counts closed alerts too, so it is never shown
    raised_at: datetime
    open_notices: str
    sealed_notices: bytes | None


class Delivery(TrialScopedRow, table=True):
    """One alert on its way to one recipient."""

    __table_args__ = (_foreign_key("alert", occasion="occasion"),)

    occasion: str = Field(primary_key=True)
    recipient: str = Field(primary_key=True)  # the key of its subscriber
    name: str
    audience: str
    state: str = Field(index=True)  # pending, delivered, failed or canceled
    attempts: int = 0
    due_at: datetime
    tried_at: datetime | None = None
    problem: str | None = None
    sealed_sent: bytes | None = None  # the ids of the notices already accepted


class AuditEntry(TrialScopedRow, table=True):
    """One entry of an audit chain: who did what, and when."""

    __tablename__ = "audit_entry"

    trial_id: str = Field(primary_key=True)  # blank in the chain of accounts
    chain: str = Field(primary_key=True)
    number: int = Field(primary_key=True)
    at: datetime
    actor: str
    action: str
    detail: str
    row: str | None  # the table, key and digest of the row that was stored
    hash: str


class AuditHead(TrialScopedRow, table=True):
    """The length and last hash of an audit chain, so that removing its last entries is detected."""

    __tablename__ = "audit_head"

    trial_id: str = Field(primary_key=True)
    chain: str = Field(primary_key=True)
    entries: int
    hash: str


class Account(SQLModel, table=True):
    """A person, who has a password or an identity at the OIDC provider, never both."""

    name: str = Field(primary_key=True)
    admin: bool
    password_hash: str | None
    identity: str | None = Field(unique=True)
    vouched: bool  # no admin can know or have chosen the credential
    disabled: bool = False


class Grant(TrialScopedRow, table=True):
    """A role that an account has in a trial."""

    __tablename__ = "role_grant"

    account: str = Field(primary_key=True, foreign_key="account.name")
    role: str = Field(primary_key=True)
    code_hash: str | None  # set until the account has entered its activation code
    granted_at: datetime


class Token(SQLModel, table=True):
    """A bearer token, of which only the hash is stored."""

    id: str = Field(primary_key=True)
    hash: str = Field(unique=True)
    name: str
    role: str
    trial_id: str | None = Field(foreign_key="trial.id")
    expires_at: datetime
    revoked_at: datetime | None = None


class Login(SQLModel, table=True):
    """A browser's session."""

    hash: str = Field(primary_key=True)  # of the cookie
    account: str = Field(foreign_key="account.name")
    expires_at: datetime


class LoginFailure(SQLModel, table=True):
    """A failed sign-in, kept to throttle further attempts."""

    __tablename__ = "login_failure"

    id: str = Field(primary_key=True)
    name_hash: str  # people type their password into the wrong box
    address: str
    at: datetime
