"""Accounts, roles and tokens."""

from trialwatch.access import accounts, grants, tokens
from trialwatch.access.roles import Role
from trialwatch.operations import evidence
from trialwatch.views.audit import TrailEntry
from trialwatch.web.api.bodies import Identity, NewAccount, NewGrant, NewToken
from trialwatch.web.guard import Here, Who, router
from trialwatch.web.policy import ADMIN, GRANTERS

routes = router("/api/v1", tag="people")


@routes.get("/users")
@ADMIN
def list_users(here: Here) -> list[accounts.Person]:
    return accounts.everyone(here)


@routes.post("/users", status_code=201)
@ADMIN
def add_user(here: Here, who: Who, body: NewAccount) -> accounts.Credential:
    return accounts.add(here, who, body.name, body.identity, admin=body.admin)


@routes.post("/users/{name}/reset")
@ADMIN
def reset_user(here: Here, who: Who, name: str, body: Identity) -> accounts.Credential:
    """The account loses its closed roles."""
    return accounts.reset(here, who, name, body.identity)


@routes.post("/users/{name}/disable", status_code=204)
@ADMIN
def disable_user(here: Here, name: str) -> None:
    accounts.disable(here, name)


@routes.get("/audit")
@ADMIN
def accounts_audit(here: Here) -> list[TrailEntry]:
    return evidence.accounts_trail(here)


@routes.get("/trials/{trial}/roles")
@GRANTERS
def list_roles(here: Here, trial: str) -> list[grants.Holder]:
    return grants.holders(here, trial)


@routes.post("/trials/{trial}/roles", status_code=201)
@GRANTERS
def grant_role(here: Here, who: Who, trial: str, body: NewGrant) -> grants.Granted:
    """An admin can give only `blinded` and `feed`."""
    return grants.grant(here, who, trial, body.name, body.role)


@routes.delete("/trials/{trial}/roles/{name}/{role}", status_code=204)
@GRANTERS
def revoke_role(here: Here, trial: str, name: str, role: Role) -> None:
    grants.revoke(here, trial, name, role)


@routes.get("/trials/{trial}/tokens")
@GRANTERS
def list_tokens(here: Here, trial: str) -> list[tokens.TokenInfo]:
    return tokens.issued(here, trial)


@routes.post("/trials/{trial}/tokens", status_code=201)
@GRANTERS
def create_token(here: Here, who: Who, trial: str, body: NewToken) -> tokens.NewToken:
    return tokens.create(here, who, body.name, body.role, trial, body.days)


@routes.delete("/trials/{trial}/tokens/{token}", status_code=204)
@GRANTERS
def revoke_token(here: Here, trial: str, token: str) -> None:
    tokens.revoke(here, token, trial)
