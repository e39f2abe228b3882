"""What every request passes before its body is read: who is calling, and whether they may."""

import hmac
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartParser
from starlette.types import Message, Receive

from trialwatch import limits
from trialwatch.access import logins, tokens
from trialwatch.access.roles import Caller
from trialwatch.errors import ForbiddenError
from trialwatch.installation import Installation
from trialwatch.web import cookies
from trialwatch.web.failures import answer_for
from trialwatch.web.policy import Policy, policy_of

_LARGEST_PUBLIC_BODY = 2**16
_ANONYMOUS = Caller("anonymous")

# An upload may be unblinded, so it is held in memory and never spooled to disk.
MultiPartParser.spool_max_size = limits.FILE_BYTES


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, policy = super().get_route_handler(), policy_of(self.endpoint)

        async def guarded(request: Request) -> Response:
            largest = _LARGEST_PUBLIC_BODY if policy.public else limits.FILE_BYTES
            request = Request(request.scope, _limited(request.receive, largest))
            try:
                await _admit(request, policy)
                return await handle(request)
            except Exception as error:
                return answer_for(request, error)

        return guarded


def router(prefix: str = "", tag: str | None = None) -> APIRouter:
    """Routes without a tag are pages, and stay out of the OpenAPI document."""
    tags: list[Any] = [tag] if tag else []
    return APIRouter(
        prefix=prefix, route_class=GuardedRoute, tags=tags, include_in_schema=bool(tag)
    )


async def _admit(request: Request, policy: Policy) -> None:
    installation: Installation = request.app.state.installation
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    # The API takes tokens alone, so only the pages can be the target of a forged request.
    by_token = scheme.lower() == "bearer" or request.url.path.startswith("/api/")
    secret = token.strip() if by_token else cookies.session(request)
    identify = tokens.caller_with if by_token else logins.caller_with
    caller = await run_in_threadpool(identify, installation, secret) if secret else None
    request.state.caller = caller
    if caller is None and not policy.public:
        raise HTTPException(401, "A valid token is needed.", {"WWW-Authenticate": "Bearer"})
    policy.enforce(caller or _ANONYMOUS, request.path_params.get("trial"))
    if request.method not in ("GET", "HEAD") and not by_token:
        sent = str((await request.form()).get("csrf", "")).encode(errors="replace")
        if not secret or not hmac.compare_digest(sent, cookies.csrf_token(secret).encode()):
            raise ForbiddenError("This form has expired. Load its page again.")


def _limited(receive: Receive, largest: int) -> Receive:
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > largest:
            raise HTTPException(413, f"The request is larger than {largest:,} bytes.")
        return message

    return counting


async def _caller(request: Request) -> Caller:
    return request.state.caller or _ANONYMOUS


async def _here(request: Request) -> Installation:
    installation: Installation = request.app.state.installation
    return installation.acting_as((await _caller(request)).name)


async def _content(request: Request) -> bytes:
    return await request.body()


Who = Annotated[Caller, Depends(_caller)]
Here = Annotated[Installation, Depends(_here)]
Content = Annotated[bytes, Depends(_content)]
