"""The status and message with which each error is answered. None repeats what the caller sent."""

import logging
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from trialstats.arguments import path_of
from trialwatch.access.logins import SignInError, ThrottledError
from trialwatch.errors import (
    ForbiddenError,
    InputError,
    NotFoundError,
    ServiceError,
    describe_failure,
)
from trialwatch.web.rendering import AsciiJson, page, redirect

log = logging.getLogger(__name__)

_STATUSES = {ThrottledError: 429, SignInError: 401, ForbiddenError: 403, NotFoundError: 404}


def error_response(request: Request, error: Exception) -> Response:
    """JSON for a program; for a browser a page, or the way to sign in."""
    status, message = _status_and_message(error)
    headers = error.headers if isinstance(error, HTTPException) else None
    if is_for_programs(request) or "authorization" in request.headers:
        return AsciiJson({"detail": message}, status, headers)
    if status == 401 and isinstance(error, HTTPException):
        after = request.url.path if request.method == "GET" else "/"
        return redirect(f"/login?{urlencode({'after': after})}")
    message = message.encode(errors="replace").decode()
    response = page(request, "failure.html", status, message=message, code=status, trial=None)
    response.headers.update(headers or {})
    return response


def is_for_programs(request: Request) -> bool:
    path: str = request.scope["path"]
    return path.startswith("/api/") or path in ("/metrics", "/readyz")


def status_of(error: InputError) -> int:
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return status
    return 422


def _status_and_message(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, RequestValidationError):
        problems = (
            f"{path_of(each['loc'][1:]) or 'body'}: {each['msg']}." for each in error.errors()
        )
        return 422, " ".join(problems)
    if isinstance(error, InputError):
        return status_of(error), str(error)
    if isinstance(error, ClientDisconnect):
        return 400, "The request was cut short."
    log.error("A request failed. %s", describe_failure(error))
    status = 503 if isinstance(error, ServiceError) else 500
    return status, "Trialwatch could not answer. The service's log has the cause."
