"""The admin's page, and each trial's page of roles and tokens."""

from typing import Annotated

from fastapi import Form, Request, Response

from trialwatch.access import accounts, grants, tokens
from trialwatch.access.roles import Role
from trialwatch.operations import auditing
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Checkbox, Number, Text
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import ACCESS_MANAGERS, ADMIN
from trialwatch.web.rendering import page, redirect

routes = router()

RoleField = Annotated[Role, Form()]


@routes.get("/admin")
@ADMIN
def admin(request: Request, installation: CurrentInstallation) -> Response:
    return page(
        request,
        "admin.html",
        people=accounts.everyone(installation),
        trials=installation.trial_ids(),
    )


@routes.get("/admin/audit")
@ADMIN
def accounts_audit(request: Request, installation: CurrentInstallation, paging: Paging) -> Response:
    return page(request, "audit.html", **paging.of(auditing.accounts_trail(installation)))


@routes.post("/admin/add")
@ADMIN
def add_user(
    request: Request,
    installation: CurrentInstallation,
    caller: CurrentCaller,
    name: Text,
    identity: Text = "",
    admin: Checkbox = False,
) -> Response:
    return _password_page(request, accounts.add(installation, caller, name, identity, admin=admin))


@routes.post("/admin/reset")
@ADMIN
def reset_user(
    request: Request,
    installation: CurrentInstallation,
    caller: CurrentCaller,
    name: Text,
    identity: Text = "",
) -> Response:
    return _password_page(request, accounts.reset(installation, caller, name, identity))


@routes.post("/admin/disable")
@ADMIN
def disable_user(installation: CurrentInstallation, name: Text) -> Response:
    accounts.disable(installation, name)
    return redirect("/admin")


@routes.get("/trials/{trial}/access")
@ACCESS_MANAGERS
def access(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    holders = grants.holders(installation, trial)
    issued = tokens.issued(installation, trial)
    return page(request, "access.html", holders=holders, tokens=issued, now=installation.clock())


@routes.post("/trials/{trial}/access/grant")
@ACCESS_MANAGERS
def grant(
    request: Request,
    installation: CurrentInstallation,
    caller: CurrentCaller,
    trial: str,
    name: Text,
    role: RoleField,
) -> Response:
    granted = grants.grant(installation, caller, trial, name, role)
    back = f"/trials/{trial}/access"
    if granted.activation_code is None:
        return redirect(back)
    words = (
        f"Give this activation code to {granted.name} yourself, not through an admin. "
        "The role begins when they enter it on their account page."
    )
    return page(request, "secret.html", words=words, secret=granted.activation_code, back=back)


@routes.post("/trials/{trial}/access/revoke")
@ACCESS_MANAGERS
def revoke(installation: CurrentInstallation, trial: str, name: Text, role: RoleField) -> Response:
    grants.revoke(installation, trial, name, role)
    return redirect(f"/trials/{trial}/access")


@routes.post("/trials/{trial}/access/tokens")
@ACCESS_MANAGERS
def create_token(
    request: Request,
    installation: CurrentInstallation,
    caller: CurrentCaller,
    trial: str,
    name: Text,
    role: RoleField,
    days: Number,
) -> Response:
    issued = tokens.create(installation, caller, name, role, trial, days)
    back = f"/trials/{trial}/access"
    words = f"The token {issued.name}, with the role {role}:"
    return page(request, "secret.html", words=words, secret=issued.token, back=back)


@routes.post("/trials/{trial}/access/tokens/revoke")
@ACCESS_MANAGERS
def revoke_token(installation: CurrentInstallation, trial: str, token: Text) -> Response:
    tokens.revoke(installation, token, trial)
    return redirect(f"/trials/{trial}/access")


def _password_page(request: Request, credential: accounts.Credential) -> Response:
    """The page that shows a new password once. An account without one goes back to the list."""
    if credential.password is None:
        return redirect("/admin")
    words = f"The password of {credential.name}:"
    return page(request, "secret.html", words=words, secret=credential.password, back="/admin")
