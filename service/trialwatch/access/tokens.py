"""Bearer tokens, for programs. Each has one role in one trial, or is an admin's."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import bindparam
from sqlmodel import col, select

from trialwatch.access.roles import Caller, Role, chain_of
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.store import audit
from trialwatch.store.hashing import digest
from trialwatch.store.tables import Token
from trialwatch.store.transaction import Transaction

DEFAULT_DAYS = 90
MOST_DAYS = 3650

_BY_HASH = select(Token).where(col(Token.hash).in_(bindparam("hashes")))


@dataclass(frozen=True)
class TokenInfo:
    """What may be shown of a token at any time."""

    id: str
    name: str
    role: str
    trial: str | None
    expires_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True)
class NewToken(TokenInfo):
    """A token that has just been issued, with its secret."""

    token: str  # shown once; only its SHA-256 is stored


def create(
    installation: Installation,
    by: Caller,
    name: str,
    role: Role | Literal["admin"],
    trial_id: str | None,
    days: int = DEFAULT_DAYS,
) -> NewToken:
    if not (name.strip() and name.isprintable() and len(name) <= 100):
        raise InputError("name: must be one line of at most 100 characters.")
    if not 1 <= days <= MOST_DAYS:
        raise InputError(f"days: must be from 1 to {MOST_DAYS}.")
    if role != "admin":
        if trial_id is None:
            raise InputError(f"The role {role} is held in a trial: name one with --trial.")
        by.must_be_able_to_give(role, trial_id)
    secret = f"tw_{secrets.token_urlsafe(32)}"
    with installation.administering() as tx:
        token = Token(
            id=secrets.token_hex(4),
            hash=digest(secret),
            name=name.strip(),
            role=role,
            trial_id=None if role == "admin" else trial_id,
            expires_at=tx.now + timedelta(days=days),
        )
        _record(tx, token, "token.created")
        tx.session.add(token)
    return NewToken(
        token.id, token.name, token.role, token.trial_id, token.expires_at, token.revoked_at, secret
    )


def revoke(
    installation: Installation, id_or_name: str, trial_id: str | None = None
) -> list[TokenInfo]:
    """Revoke a token by its id, or all that have a name, within one trial if one is given."""
    with installation.administering() as tx:
        tokens = [
            each
            for each in tx.session.exec(select(Token).order_by(col(Token.trial_id))).all()
            if id_or_name in (each.id, each.name) and trial_id in (None, each.trial_id)
        ]
        if not tokens:
            raise NotFoundError(f"There is no token {id_or_name!r}.")
        for token in tokens:
            if token.revoked_at is None:
                token.revoked_at = tx.now
                _record(tx, token, "token.revoked")
        return list(map(_info, tokens))


def issued(installation: Installation, trial_id: str | None = None) -> list[TokenInfo]:
    with installation.session(writes=False) as session:
        tokens = session.exec(select(Token).order_by(col(Token.name), col(Token.expires_at)))
        return [_info(each) for each in tokens if trial_id in (None, each.trial_id)]


def callers_with(installation: Installation, offered: Sequence[str]) -> dict[str, Caller]:
    """Return the caller for each of the offered secrets that is a valid token's."""
    secret_of = {digest(secret): secret for secret in offered}
    with installation.database.single_query() as connection:
        tokens = connection.execute(_BY_HASH, {"hashes": list(secret_of)}).all()
    return {
        secret_of[token.hash]: Caller(
            f"token:{token.name}",
            admin=token.role == "admin",
            roles={token.trial_id: frozenset({token.role})} if token.trial_id else {},
        )
        for token in tokens
        if not token.revoked_at and token.expires_at > installation.clock()
    }


def _record(tx: Transaction, token: Token, action: str) -> None:
    chain_tx = tx.on(token.trial_id) if token.trial_id else tx
    audit.record(chain_tx, chain_of(token.role), action, name=token.name, role=token.role)


def _info(token: Token) -> TokenInfo:
    return TokenInfo(
        token.id, token.name, token.role, token.trial_id, token.expires_at, token.revoked_at
    )
