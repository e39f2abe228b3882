"""Signing in, and the sessions that follow."""

import secrets
from collections import defaultdict
from datetime import timedelta

from sqlmodel import Session, col, delete, or_, select

from trialwatch.access import accounts, passwords
from trialwatch.access.roles import Caller
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.store import audit
from trialwatch.store.agenda import CLOCK_SKEW
from trialwatch.store.tables import Account, Grant, Login, LoginFailure
from trialwatch.store.transaction import digest

LIFETIME = timedelta(hours=12)
_WINDOW = timedelta(minutes=15)
_FAILURES_BY_NAME, _FAILURES_BY_ADDRESS = 5, 50


class SignInError(InputError):
    """It never says whether the name or the password was wrong."""


class ThrottledError(SignInError):
    pass


def with_password(installation: Installation, name: str, password: str, address: str) -> str:
    """The secret of a new session."""
    return _begin(installation, _proven(installation, name, password, address))


def with_identity(installation: Installation, identities: list[str]) -> str:
    """The same for someone whom the OIDC provider knows by these names. No account is made."""
    with installation.session(writes=False) as session:
        known = select(Account).where(col(Account.identity).in_(identities))
        account = session.exec(known.order_by(col(Account.name))).first()
    if account is None or account.disabled:
        raise SignInError("You have no account here. Ask an admin for one.")
    return _begin(installation, account)


def change_password(
    installation: Installation, name: str, old: str, new: str, address: str
) -> None:
    proven, new_hash = _proven(installation, name, old, address), passwords.hashed(new)
    with installation.administering() as tx:
        account = _unchanged(tx.session, proven)
        account.password_hash = new_hash
        accounts.sign_out_everywhere(tx.session, account)
        audit.record(tx, "open", "password.changed", name=account.name)


def end(installation: Installation, secret: str) -> None:
    with installation.session(writes=True) as session:
        session.exec(delete(Login).where(col(Login.hash) == digest(secret)))


def caller_with(installation: Installation, secret: str) -> Caller | None:
    """Roles are read on every request, so a revoked one is gone at once."""
    with installation.session(writes=False) as session:
        login = session.get(Login, digest(secret))
        if login is None or login.expires_at <= installation.clock():
            return None
        account = session.get_one(Account, login.account)
        roles: defaultdict[str, frozenset[str]] = defaultdict(frozenset)
        for grant in session.exec(select(Grant).where(Grant.account == account.name)):
            if grant.code_hash is None:
                roles[grant.trial_id] |= {grant.role}
    return Caller(f"user:{account.name}", account.admin, dict(roles), account.name)


def _proven(installation: Installation, name: str, password: str, address: str) -> Account:
    """An attempt counts as a failure before it is checked, so many at once gain nothing."""
    name_hash = digest(name.strip().lower())
    with installation.administering() as tx:
        failed_at = col(LoginFailure.at)  # one in the future is from a clock that jumped
        lapsed = or_(failed_at <= tx.now - _WINDOW, failed_at > tx.now + CLOCK_SKEW)
        tx.session.exec(delete(LoginFailure).where(lapsed))
        recent = tx.session.exec(select(LoginFailure.name_hash, LoginFailure.address)).all()
        by_name = sum(each == name_hash for each, _ in recent)
        by_address = sum(each == address for _, each in recent)
        if by_name >= _FAILURES_BY_NAME or by_address >= _FAILURES_BY_ADDRESS:
            raise ThrottledError("There were too many attempts. Try again in 15 minutes.")
        attempt = secrets.token_hex(8)
        tx.session.add(LoginFailure(id=attempt, name_hash=name_hash, address=address, at=tx.now))
        account = accounts.find(tx.session, name)

    right = passwords.matches(account.password_hash if account else None, password)
    with installation.administering() as tx:
        if account and right and not account.disabled:
            tx.session.exec(delete(LoginFailure).where(col(LoginFailure.name_hash) == name_hash))
            return account
        audit.record(tx, "open", "login.failed", name=account.name if account else None)
    raise SignInError("The name or the password is wrong.")


def _begin(installation: Installation, proven: Account) -> str:
    secret = secrets.token_urlsafe(32)
    with installation.acting_as(f"user:{proven.name}").administering() as tx:
        account = _unchanged(tx.session, proven)
        tx.session.exec(delete(Login).where(col(Login.expires_at) <= tx.now))
        tx.session.add(
            Login(hash=digest(secret), account=account.name, expires_at=tx.now + LIFETIME)
        )
        audit.record(tx, "open", "login.succeeded")
    return secret


def _unchanged(session: Session, proven: Account) -> Account:
    """The credential may have been replaced while it was being checked."""
    account = session.get_one(Account, proven.name)
    then, now = ((each.password_hash, each.identity, each.disabled) for each in (proven, account))
    if then != now:
        raise SignInError("The name or the password is wrong.")
    return account
