"""The API's routes for accounts, roles and tokens."""

from trialwatch.access import accounts, grants, tokens
from trialwatch.access.roles import Role
from trialwatch.operations import auditing
from trialwatch.views.audit import TrailEntry
from trialwatch.web.api.bodies import GrantRequest, Identity, NewAccount, TokenRequest
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import ACCESS_MANAGERS, ADMIN

routes = router("/api/v1", tag="people")


@routes.get("/users")
@ADMIN
def list_users(installation: CurrentInstallation) -> list[accounts.AccountInfo]:
    return accounts.everyone(installation)


@routes.post("/users", status_code=201)
@ADMIN
def add_user(
    installation: CurrentInstallation, caller: CurrentCaller, body: NewAccount
) -> accounts.Credential:
    return accounts.add(installation, caller, body.name, body.identity, admin=body.admin)


@routes.post("/users/{name}/reset")
@ADMIN
def reset_user(
    installation: CurrentInstallation, caller: CurrentCaller, name: str, body: Identity
) -> accounts.Credential:
    """The account loses its closed roles."""
    return accounts.reset(installation, caller, name, body.identity)


@routes.post("/users/{name}/disable", status_code=204)
@ADMIN
def disable_user(installation: CurrentInstallation, name: str) -> None:
    accounts.disable(installation, name)


@routes.get("/audit")
@ADMIN
def accounts_audit(installation: CurrentInstallation) -> list[TrailEntry]:
    return auditing.accounts_trail(installation)


@routes.get("/trials/{trial}/roles")
@ACCESS_MANAGERS
def list_roles(installation: CurrentInstallation, trial: str) -> list[grants.RoleHolder]:
    return grants.holders(installation, trial)


@routes.post("/trials/{trial}/roles", status_code=201)
@ACCESS_MANAGERS
def grant_role(
    installation: CurrentInstallation, caller: CurrentCaller, trial: str, body: GrantRequest
) -> grants.NewGrant:
    """An admin can give only `blinded` and `feed`."""
    return grants.grant(installation, caller, trial, body.name, body.role)


@routes.delete("/trials/{trial}/roles/{name}/{role}", status_code=204)
@ACCESS_MANAGERS
def revoke_role(installation: CurrentInstallation, trial: str, name: str, role: Role) -> None:
    grants.revoke(installation, trial, name, role)


@routes.get("/trials/{trial}/tokens")
@ACCESS_MANAGERS
def list_tokens(installation: CurrentInstallation, trial: str) -> list[tokens.TokenInfo]:
    return tokens.issued(installation, trial)


@routes.post("/trials/{trial}/tokens", status_code=201)
@ACCESS_MANAGERS
def create_token(
    installation: CurrentInstallation, caller: CurrentCaller, trial: str, body: TokenRequest
) -> tokens.NewToken:
    return tokens.create(installation, caller, body.name, body.role, trial, body.days)


@routes.delete("/trials/{trial}/tokens/{token}", status_code=204)
@ACCESS_MANAGERS
def revoke_token(installation: CurrentInstallation, trial: str, token: str) -> None:
    tokens.revoke(installation, token, trial)
