"""Signing in and out, and one's own account."""

import re
import secrets
from typing import TYPE_CHECKING

from fastapi import Request, Response

from trialwatch.access import grants, logins
from trialwatch.access.roles import Caller
from trialwatch.errors import ForbiddenError, NotFoundError, ServiceError
from trialwatch.installation import Installation
from trialwatch.web import cookies
from trialwatch.web.failures import status_of
from trialwatch.web.guard import Here, Who, router
from trialwatch.web.pages.fields import Text
from trialwatch.web.policy import PUBLIC, SIGNED_IN
from trialwatch.web.rendering import page, see

if TYPE_CHECKING:
    from trialwatch.access.oidc import Flow

routes = router()

_OUR_PATH = re.compile(r"(/[\w.-]+)+", re.ASCII)


@routes.get("/login")
@PUBLIC
def form(request: Request, here: Here, after: str = "/") -> Response:
    return _form(request, here, after)


@routes.post("/login")
@PUBLIC
def sign_in(
    request: Request, here: Here, name: Text = "", password: Text = "", after: Text = "/"
) -> Response:
    try:
        secret = logins.with_password(here, name, password, _address(request))
    except logins.SignInError as error:
        return _form(request, here, after, error)
    return _with_cookie(
        request, after if _OUR_PATH.fullmatch(after) else "/", cookies.SESSION, secret
    )


@routes.get("/login/oidc")
@PUBLIC
def begin_oidc(request: Request, here: Here) -> Response:
    secret = secrets.token_urlsafe(32)
    url = _flow(request, here, secret).authorization_url()
    return _with_cookie(request, url, cookies.OIDC, secret)


@routes.get("/login/oidc/callback")
@PUBLIC
def finish_oidc(request: Request, here: Here, code: str = "", state: str = "") -> Response:
    identities = _flow(request, here, request.cookies.get(cookies.OIDC, "")).identities(code, state)
    response = _with_cookie(request, "/", cookies.SESSION, logins.with_identity(here, identities))
    cookies.keep(request, response, cookies.OIDC, "")
    return response


@routes.post("/logout")
@SIGNED_IN
def sign_out(request: Request, here: Here) -> Response:
    logins.end(here, cookies.session(request))
    return _with_cookie(request, "/login", cookies.SESSION, "")


@routes.get("/account")
@SIGNED_IN
def account(request: Request) -> Response:
    return page(request, "account.html")


@routes.post("/account/password")
@SIGNED_IN
def change_password(request: Request, here: Here, who: Who, old: Text, new: Text) -> Response:
    logins.change_password(here, _account(who), old, new, _address(request))
    return see("/login")


@routes.post("/account/activate")
@SIGNED_IN
def activate(here: Here, who: Who, code: Text, new: Text = "") -> Response:
    grants.activate(here, _account(who), code, new)
    return see("/login")


def _form(
    request: Request, here: Installation, after: str, error: logins.SignInError | None = None
) -> Response:
    secret = cookies.session(request) or secrets.token_urlsafe(32)
    response = page(
        request,
        "login.html",
        status_of(error) if error else 200,
        csrf=cookies.csrf_token(secret),
        after=after if _OUR_PATH.fullmatch(after) else "/",
        error=error,
        oidc=bool(here.settings.oidc_issuer),
    )
    cookies.keep(request, response, cookies.SESSION, secret)
    return response


def _with_cookie(request: Request, target: str, name: str, secret: str) -> Response:
    response = see(target)
    cookies.keep(request, response, name, secret)
    return response


def _flow(request: Request, here: Installation, secret: str) -> "Flow":
    if not here.settings.oidc_issuer:
        raise NotFoundError("Single sign-on is not set up.")
    try:
        from trialwatch.access.oidc import Flow
    except ImportError:
        raise ServiceError("Single sign-on needs Trialwatch's `oidc` extra installed.") from None
    callback = here.settings.link("/login/oidc/callback") or str(request.url_for("finish_oidc"))
    return Flow(here.settings, callback, secret)


def _account(who: Caller) -> str:
    if who.account is None:
        raise ForbiddenError("A token has no account.")
    return who.account


def _address(request: Request) -> str:
    return request.client.host if request.client else ""
