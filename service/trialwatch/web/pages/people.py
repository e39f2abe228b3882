"""The admin's page, and each trial's page of roles and tokens."""

from typing import Annotated

from fastapi import Form, Request, Response

from trialwatch.access import accounts, grants, tokens
from trialwatch.access.roles import Role
from trialwatch.operations import evidence
from trialwatch.web.guard import Here, Who, router
from trialwatch.web.pages.fields import Box, Number, Text
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import ADMIN, GRANTERS
from trialwatch.web.rendering import page, see

routes = router()

RoleField = Annotated[Role, Form()]


@routes.get("/admin")
@ADMIN
def admin(request: Request, here: Here) -> Response:
    return page(request, "admin.html", people=accounts.everyone(here), trials=here.trial_ids())


@routes.get("/admin/audit")
@ADMIN
def accounts_audit(request: Request, here: Here, paging: Paging) -> Response:
    return page(request, "audit.html", **paging.of(evidence.accounts_trail(here)))


@routes.post("/admin/add")
@ADMIN
def add_user(
    request: Request, here: Here, who: Who, name: Text, identity: Text = "", admin: Box = False
) -> Response:
    return _issued(request, accounts.add(here, who, name, identity, admin=admin))


@routes.post("/admin/reset")
@ADMIN
def reset_user(request: Request, here: Here, who: Who, name: Text, identity: Text = "") -> Response:
    return _issued(request, accounts.reset(here, who, name, identity))


@routes.post("/admin/disable")
@ADMIN
def disable_user(here: Here, name: Text) -> Response:
    accounts.disable(here, name)
    return see("/admin")


@routes.get("/trials/{trial}/access")
@GRANTERS
def access(request: Request, here: Here, trial: str) -> Response:
    holders, issued = grants.holders(here, trial), tokens.issued(here, trial)
    return page(request, "access.html", holders=holders, tokens=issued, now=here.clock())


@routes.post("/trials/{trial}/access/grant")
@GRANTERS
def grant(
    request: Request, here: Here, who: Who, trial: str, name: Text, role: RoleField
) -> Response:
    granted, back = grants.grant(here, who, trial, name, role), f"/trials/{trial}/access"
    if granted.activation_code is None:
        return see(back)
    words = (
        f"Give this activation code to {granted.name} yourself, not through an admin. "
        "The role begins when they enter it on their account page."
    )
    return page(request, "secret.html", words=words, secret=granted.activation_code, back=back)


@routes.post("/trials/{trial}/access/revoke")
@GRANTERS
def revoke(here: Here, trial: str, name: Text, role: RoleField) -> Response:
    grants.revoke(here, trial, name, role)
    return see(f"/trials/{trial}/access")


@routes.post("/trials/{trial}/access/tokens")
@GRANTERS
def create_token(
    request: Request, here: Here, who: Who, trial: str, name: Text, role: RoleField, days: Number
) -> Response:
    made, back = tokens.create(here, who, name, role, trial, days), f"/trials/{trial}/access"
    words = f"The token {made.name}, with the role {role}:"
    return page(request, "secret.html", words=words, secret=made.token, back=back)


@routes.post("/trials/{trial}/access/tokens/revoke")
@GRANTERS
def revoke_token(here: Here, trial: str, token: Text) -> Response:
    tokens.revoke(here, token, trial)
    return see(f"/trials/{trial}/access")


def _issued(request: Request, credential: accounts.Credential) -> Response:
    if credential.password is None:
        return see("/admin")
    words = f"The password of {credential.name}:"
    return page(request, "secret.html", words=words, secret=credential.password, back="/admin")
