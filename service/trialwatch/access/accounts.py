"""People's accounts.

An admin who issues a credential could use it. So an account is *vouched* only if its credential
came from the command line, and any other takes up a closed role with an activation code.
"""

import re
from dataclasses import dataclass

from sqlmodel import Session, col, delete, select

from trialwatch.access import passwords
from trialwatch.access.roles import CLOSED_ROLES, Caller
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.store import audit
from trialwatch.store.tables import Account, Grant, Login
from trialwatch.store.transaction import Transaction

_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,99}")


@dataclass(frozen=True)
class AccountInfo:
    """What may be shown of an account."""

    name: str
    admin: bool
    identity: str | None
    disabled: bool


@dataclass(frozen=True)
class Credential:
    """An account's new password, which is shown once. One that signs in through OIDC has none."""

    name: str
    password: str | None


def add(
    installation: Installation, by: Caller, name: str, identity: str | None, *, admin: bool = False
) -> Credential:
    name = name.strip().lower()
    if not _NAME.fullmatch(name):
        raise InputError("name: must be up to 100 letters, digits, dots, hyphens or @ signs.")
    with installation.administering() as tx:
        if tx.session.get(Account, name):
            raise InputError(f"There is already an account {name}.")
        account = Account(name=name, admin=admin, password_hash=None, identity=None, vouched=False)
        credential = _issue_credential(tx.session, account, identity, by)
        audit.record(tx, "open", "account.added", name=name, admin=admin)
    return credential


def reset(installation: Installation, by: Caller, name: str, identity: str | None) -> Credential:
    """Give an account a new credential. If an admin does, it loses its closed roles."""
    with installation.administering() as tx:
        account = named(tx.session, name)
        credential = _issue_credential(tx.session, account, identity, by)
        audit.record(tx, "open", "account.reset", name=account.name)
        if not account.vouched:
            _withdraw_closed_roles(tx, account)
    return credential


def disable(installation: Installation, name: str) -> None:
    """Sign an account out, and keep it out until it is reset."""
    with installation.administering() as tx:
        account = named(tx.session, name)
        account.disabled = True
        sign_out_everywhere(tx.session, account)
        audit.record(tx, "open", "account.disabled", name=account.name)


def everyone(installation: Installation) -> list[AccountInfo]:
    with installation.session(writes=False) as session:
        accounts = session.exec(select(Account).order_by(col(Account.name)))
        return [
            AccountInfo(each.name, each.admin, each.identity, each.disabled) for each in accounts
        ]


def find(session: Session, name: str) -> Account | None:
    name = name.strip().lower()
    return session.get(Account, name) if _NAME.fullmatch(name) else None


def named(session: Session, name: str) -> Account:
    """Return an account that must exist."""
    if (account := find(session, name)) is None:
        raise NotFoundError(f"There is no account {name!r}.")
    return account


def sign_out_everywhere(session: Session, account: Account) -> None:
    session.exec(delete(Login).where(col(Login.account) == account.name))


def _issue_credential(
    session: Session, account: Account, identity: str | None, by: Caller
) -> Credential:
    identity = (identity or "").strip() or None
    if identity:
        if len(identity) > 255 or not identity.isprintable():
            raise InputError("identity: must be an email address, or the provider's subject id.")
        identity = identity.lower() if "@" in identity else identity
        owner = session.exec(select(Account.name).where(Account.identity == identity)).first()
        if owner not in (None, account.name):
            raise InputError(f"identity: already belongs to the account {owner}.")
    password = None if identity else passwords.generate()
    account.password_hash = passwords.hashed(password) if password else None
    account.identity = identity
    account.vouched = by.holds_the_key
    account.disabled = False
    session.add(account)
    sign_out_everywhere(session, account)
    return Credential(account.name, password)


def _withdraw_closed_roles(tx: Transaction, account: Account) -> None:
    closed = select(Grant).where(Grant.account == account.name, col(Grant.role).in_(CLOSED_ROLES))
    for grant in tx.session.exec(closed.order_by(col(Grant.trial_id))).all():
        tx.session.delete(grant)
        audit.record(
            tx.on(grant.trial_id), "closed", "role.revoked", name=account.name, role=grant.role
        )
