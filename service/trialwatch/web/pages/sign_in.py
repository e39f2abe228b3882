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
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.error_responses import status_of
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Text
from trialwatch.web.policy import PUBLIC, SIGNED_IN
from trialwatch.web.rendering import page, redirect

if TYPE_CHECKING:
    from trialwatch.access.oidc import OidcSignIn

routes = router()

_OUR_PATH = re.compile(r"(/[\w.-]+)+", re.ASCII)


@routes.get("/login")
@PUBLIC
def form(request: Request, installation: CurrentInstallation, after: str = "/") -> Response:
    return _sign_in_page(request, installation, after)


@routes.post("/login")
@PUBLIC
def sign_in(
    request: Request,
    installation: CurrentInstallation,
    name: Text = "",
    password: Text = "",
    after: Text = "/",
) -> Response:
    try:
        secret = logins.with_password(installation, name, password, _client_address(request))
    except logins.SignInError as error:
        return _sign_in_page(request, installation, after, error)
    return _redirect_with_cookie(request, _local_path(after), cookies.SESSION, secret)


@routes.get("/login/oidc")
@PUBLIC
def begin_oidc(request: Request, installation: CurrentInstallation) -> Response:
    secret = secrets.token_urlsafe(32)
    url = _oidc_flow(request, installation, secret).authorization_url()
    return _redirect_with_cookie(request, url, cookies.OIDC, secret)


@routes.get("/login/oidc/callback")
@PUBLIC
def finish_oidc(
    request: Request, installation: CurrentInstallation, code: str = "", state: str = ""
) -> Response:
    flow = _oidc_flow(request, installation, request.cookies.get(cookies.OIDC, ""))
    secret = logins.with_identity(installation, flow.identities(code, state))
    response = _redirect_with_cookie(request, "/", cookies.SESSION, secret)
    cookies.set_secret(request, response, cookies.OIDC, "")
    return response


@routes.post("/logout")
@SIGNED_IN
def sign_out(request: Request, installation: CurrentInstallation) -> Response:
    logins.end(installation, cookies.session(request))
    return _redirect_with_cookie(request, "/login", cookies.SESSION, "")


@routes.get("/account")
@SIGNED_IN
def account(request: Request) -> Response:
    return page(request, "account.html")


@routes.post("/account/password")
@SIGNED_IN
def change_password(
    request: Request, installation: CurrentInstallation, caller: CurrentCaller, old: Text, new: Text
) -> Response:
    logins.change_password(installation, _account_of(caller), old, new, _client_address(request))
    return redirect("/login")


@routes.post("/account/activate")
@SIGNED_IN
def activate(
    installation: CurrentInstallation, caller: CurrentCaller, code: Text, new: Text = ""
) -> Response:
    grants.activate(installation, _account_of(caller), code, new)
    return redirect("/login")


def _sign_in_page(
    request: Request,
    installation: Installation,
    after: str,
    error: logins.SignInError | None = None,
) -> Response:
    secret = cookies.session(request) or secrets.token_urlsafe(32)
    response = page(
        request,
        "login.html",
        status_of(error) if error else 200,
        csrf=cookies.csrf_token(secret),
        after=_local_path(after),
        error=error,
        oidc=bool(installation.settings.oidc_issuer),
    )
    cookies.set_secret(request, response, cookies.SESSION, secret)
    return response


def _local_path(after: str) -> str:
    """Where to go after signing in: `after` if it is a path on this server, else the first page."""
    return after if _OUR_PATH.fullmatch(after) else "/"


def _redirect_with_cookie(request: Request, target: str, name: str, secret: str) -> Response:
    response = redirect(target)
    cookies.set_secret(request, response, name, secret)
    return response


def _oidc_flow(request: Request, installation: Installation, secret: str) -> "OidcSignIn":
    if not installation.settings.oidc_issuer:
        raise NotFoundError("Single sign-on is not set up.")
    try:
        from trialwatch.access.oidc import OidcSignIn
    except ImportError:
        raise ServiceError("Single sign-on needs Trialwatch's `oidc` extra installed.") from None
    callback = installation.settings.link("/login/oidc/callback") or str(
        request.url_for("finish_oidc")
    )
    return OidcSignIn(installation.settings, callback, secret)


def _account_of(caller: Caller) -> str:
    if caller.account is None:
        raise ForbiddenError("A token has no account.")
    return caller.account


def _client_address(request: Request) -> str:
    return request.client.host if request.client else ""
