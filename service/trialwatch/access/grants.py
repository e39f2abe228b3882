"""Granting, activating and revoking the roles of accounts, trial by trial."""

import secrets
from dataclasses import dataclass

from sqlmodel import col, select

from trialwatch.access import accounts, passwords
from trialwatch.access.roles import CLOSED_ROLES, Caller, Role, chain_of
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.store import audit
from trialwatch.store.hashing import digest
from trialwatch.store.tables import Account, Grant
from trialwatch.store.transaction import Transaction


@dataclass(frozen=True)
class RoleHolder:
    """An account's role in a trial. It is not active while it waits for its activation code."""

    name: str
    role: str
    active: bool


@dataclass(frozen=True)
class NewGrant(RoleHolder):
    """A role that has just been granted.

    The statistician hands its activation code to the person directly. It is shown once.
    """

    activation_code: str | None


def grant(installation: Installation, by: Caller, trial_id: str, name: str, role: Role) -> NewGrant:
    by.must_be_able_to_give(role, trial_id)
    with installation.administering() as accounts_tx:
        tx = accounts_tx.on(trial_id)
        account = accounts.named(tx.session, name)
        needs_code = role in CLOSED_ROLES and not _is_trusted(tx, account)
        code = secrets.token_hex(10) if needs_code else None
        tx.session.merge(
            Grant(
                trial_id=trial_id,
                account=account.name,
                role=role,
                code_hash=digest(code) if code else None,
                granted_at=tx.now,
            )
        )
        audit.record(tx, chain_of(role), "role.granted", name=account.name, role=role)
    return NewGrant(account.name, role, active=code is None, activation_code=code)


def _is_trusted(tx: Transaction, account: Account) -> bool:
    """Return whether this trial can be sure that no admin knows the account's credential.

    Another trial's activation does not show that: its statistician may be the admin.
    """
    if account.vouched:
        return True
    is_closed = col(Grant.role).in_(CLOSED_ROLES)
    is_activated = col(Grant.code_hash).is_(None)
    return tx.count(Grant, Grant.account == account.name, is_closed, is_activated) > 0


def revoke(installation: Installation, trial_id: str, name: str, role: Role) -> None:
    with installation.administering() as accounts_tx:
        tx = accounts_tx.on(trial_id)
        account = accounts.named(tx.session, name)
        row = tx.session.get(Grant, (trial_id, account.name, role))
        if row is None:
            raise NotFoundError(f"{account.name} does not have the role {role} in this trial.")
        tx.session.delete(row)
        audit.record(tx, chain_of(role), "role.revoked", name=account.name, role=role)


def activate(installation: Installation, name: str, code: str, new_password: str) -> None:
    """Take up a closed role. The password changes with it, which shuts out whoever issued it."""
    with installation.administering() as accounts_tx:
        session = accounts_tx.session
        account = accounts.named(session, name)
        code_hash = digest(code.strip())
        waiting = select(Grant).where(Grant.account == account.name, Grant.code_hash == code_hash)
        row = session.exec(waiting).first()
        if row is None:
            raise InputError("That is not an activation code of this account.")
        if account.password_hash:
            if passwords.matches(account.password_hash, new_password):
                raise InputError("The new password must differ from the one that you were given.")
            account.password_hash = passwords.hashed(new_password)
        row.code_hash = None
        accounts.sign_out_everywhere(session, account)
        tx = accounts_tx.on(row.trial_id)
        audit.record(tx, "closed", "role.activated", name=account.name, role=row.role)


def holders(installation: Installation, trial_id: str) -> list[RoleHolder]:
    with installation.reading(trial_id) as tx:
        return [
            RoleHolder(each.account, each.role, active=each.code_hash is None)
            for each in tx.all(Grant)
        ]
