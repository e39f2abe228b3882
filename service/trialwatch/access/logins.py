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
from trialwatch.store.due_times import CLOCK_SKEW
from trialwatch.store.hashing import digest
from trialwatch.store.tables import Account, Grant, Login, LoginFailure

LIFETIME = timedelta(hours=12)
_THROTTLE_WINDOW = timedelta(minutes=15)
_FAILURES_BY_NAME = 5
_FAILURES_BY_ADDRESS = 50


class SignInError(InputError):
    """A sign-in was refused. It never says whether the name or the password was wrong."""


class ThrottledError(SignInError):
    """There were too many failed attempts for a name, or from an address."""

    pass


def with_password(installation: Installation, name: str, password: str, address: str) -> str:
    """Sign in, and return the secret of the new session."""
    return _begin_session(installation, _authenticate(installation, name, password, address))


def with_identity(installation: Installation, identities: list[str]) -> str:
    """Sign in someone whom the OIDC provider knows by these names. No account is made."""
    with installation.session(writes=False) as session:
        known = select(Account).where(col(Account.identity).in_(identities))
        account = session.exec(known.order_by(col(Account.name))).first()
    if account is None or account.disabled:
        raise SignInError("You have no account here. Ask an admin for one.")
    return _begin_session(installation, account)


def change_password(
    installation: Installation, name: str, old: str, new: str, address: str
) -> None:
    authenticated = _authenticate(installation, name, old, address)
    new_hash = passwords.hashed(new)
    with installation.administering() as tx:
        account = _reload_if_unchanged(tx.session, authenticated)
        account.password_hash = new_hash
        accounts.sign_out_everywhere(tx.session, account)
        audit.record(tx, "open", "password.changed", name=account.name)


def end(installation: Installation, secret: str) -> None:
    with installation.session(writes=True) as session:
        session.exec(delete(Login).where(col(Login.hash) == digest(secret)))


def caller_with(installation: Installation, secret: str) -> Caller | None:
    """Return who has a session. Roles are read each time, so a revoked one is gone at once."""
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


def _authenticate(installation: Installation, name: str, password: str, address: str) -> Account:
    """Return the account whose name and password these are.

    An attempt counts as a failure before it is checked, so many at once gain nothing.
    """
    name_hash = digest(name.strip().lower())
    with installation.administering() as tx:
        failed_at = col(LoginFailure.at)  # one in the future is from a clock that jumped
        lapsed = or_(failed_at <= tx.now - _THROTTLE_WINDOW, failed_at > tx.now + CLOCK_SKEW)
        tx.session.exec(delete(LoginFailure).where(lapsed))
        recent = tx.session.exec(select(LoginFailure.name_hash, LoginFailure.address)).all()
        by_name = sum(each == name_hash for each, _ in recent)
        by_address = sum(each == address for _, each in recent)
        if by_name >= _FAILURES_BY_NAME or by_address >= _FAILURES_BY_ADDRESS:
            raise ThrottledError("There were too many attempts. Try again in 15 minutes.")
        attempt = secrets.token_hex(8)
        tx.session.add(LoginFailure(id=attempt, name_hash=name_hash, address=address, at=tx.now))
        account = accounts.find(tx.session, name)

    is_right = passwords.matches(account.password_hash if account else None, password)
    with installation.administering() as tx:
        if account and is_right and not account.disabled:
            tx.session.exec(delete(LoginFailure).where(col(LoginFailure.name_hash) == name_hash))
            return account
        audit.record(tx, "open", "login.failed", name=account.name if account else None)
    raise SignInError("The name or the password is wrong.")


def _begin_session(installation: Installation, authenticated: Account) -> str:
    secret = secrets.token_urlsafe(32)
    with installation.acting_as(f"user:{authenticated.name}").administering() as tx:
        account = _reload_if_unchanged(tx.session, authenticated)
        tx.session.exec(delete(Login).where(col(Login.expires_at) <= tx.now))
        tx.session.add(
            Login(hash=digest(secret), account=account.name, expires_at=tx.now + LIFETIME)
        )
        audit.record(tx, "open", "login.succeeded")
    return secret


def _reload_if_unchanged(session: Session, authenticated: Account) -> Account:
    """Return the account afresh, unless its credential was replaced while it was being checked."""
    account = session.get_one(Account, authenticated.name)
    then = (authenticated.password_hash, authenticated.identity, authenticated.disabled)
    now = (account.password_hash, account.identity, account.disabled)
    if then != now:
        raise SignInError("The name or the password is wrong.")
    return account
