"""Authentication, rate limits and authorization of every request, before its body is read."""

import asyncio
import hmac
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartParser
from starlette.types import Message, Receive

from trialwatch import size_limits
from trialwatch.access import logins
from trialwatch.errors import ForbiddenError
from trialwatch.installation import Installation
from trialwatch.web import cookies
from trialwatch.web.dependencies import ANONYMOUS
from trialwatch.web.error_responses import error_response, is_for_programs
from trialwatch.web.policy import Policy, policy_of
from trialwatch.web.request_limits import RequestLimits

BODY_TIMEOUT_SECONDS = 60.0  # for each piece of a body
_LARGEST_PUBLIC_BODY = 2**16
_LARGEST_PLAIN_BODY = 10 * 2**20  # where no role in a trial is needed, and so no feed comes
_PROBES = ("/healthz", "/readyz")

# An upload may be unblinded, so it is held in memory and never spooled to disk.
MultiPartParser.spool_max_size = size_limits.FILE_BYTES


class GuardedRoute(APIRoute):
    """A route that identifies, limits and authorizes each request, and answers every error."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        policy = policy_of(self.endpoint)

        async def guarded(request: Request) -> Response:
            largest = _largest_body(policy)
            request = Request(request.scope, _with_body_limits(request.receive, largest))
            request_limits: RequestLimits = request.app.state.request_limits
            try:
                request.state.caller = None
                # A probe must be answered when the database, which knows the callers, is away.
                secret = None if self.path in _PROBES else await _identify(request)
                address = request.client.host if request.client else ""
                is_unlimited = self.path == "/healthz"
                turn = nullcontext() if is_unlimited else request_limits.turn(secret, address)
                async with turn:
                    await _admit(request, policy, largest)
                    return await handle(request)
            except Exception as error:
                return error_response(request, error)

        return guarded


def router(prefix: str = "", tag: str | None = None) -> APIRouter:
    """A router of guarded routes. Without a tag they are pages, and not in the OpenAPI document."""
    tags: list[Any] = [tag] if tag else []
    return APIRouter(
        prefix=prefix, route_class=GuardedRoute, tags=tags, include_in_schema=bool(tag)
    )


def _largest_body(policy: Policy) -> int:
    if policy.public:
        return _LARGEST_PUBLIC_BODY
    return size_limits.FILE_BYTES if policy.roles else _LARGEST_PLAIN_BODY


def _credential(request: Request) -> tuple[str, bool]:
    """The secret that was sent, and whether it is a token."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    # The API takes tokens alone, so only the pages can be the target of a forged request.
    by_token = scheme.lower() == "bearer" or is_for_programs(request)
    secret = token.strip() if by_token else cookies.session(request)
    return secret, by_token


async def _identify(request: Request) -> str | None:
    """Note who is calling. Returns their secret, if it is a valid one."""
    installation: Installation = request.app.state.installation
    secret, by_token = _credential(request)
    caller = None
    if secret and by_token:
        caller = await request.app.state.token_holders.get(secret)
    elif secret:
        caller = await run_in_threadpool(logins.caller_with, installation, secret)
    request.state.caller = caller
    return secret if caller else None


async def _admit(request: Request, policy: Policy, largest: int) -> None:
    """Refuse a caller whom the policy does not allow, a body too large, or a forged form."""
    caller = request.state.caller
    secret, by_token = _credential(request)
    if caller is None and not policy.public:
        raise HTTPException(401, "A valid token is needed.", {"WWW-Authenticate": "Bearer"})
    policy.enforce(caller or ANONYMOUS, request.path_params.get("trial"))
    _check_size(int(request.headers.get("content-length", 0)), largest)
    if request.method not in ("GET", "HEAD") and not by_token:
        sent = str((await request.form()).get("csrf", "")).encode(errors="replace")
        if not secret or not hmac.compare_digest(sent, cookies.csrf_token(secret).encode()):
            raise ForbiddenError("This form has expired. Load its page again.")


def _check_size(size: int, largest: int) -> None:
    if size > largest:
        raise HTTPException(413, f"The request is larger than {largest:,} bytes.")


def _with_body_limits(receive: Receive, largest: int) -> Receive:
    """A `receive` that refuses a body which grows too large, or stops coming."""
    received = 0

    async def receive_within_limits() -> Message:
        nonlocal received
        try:
            async with asyncio.timeout(BODY_TIMEOUT_SECONDS):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "The rest of the request did not come.") from None
        received += len(message.get("body", b""))
        _check_size(received, largest)
        return message

    return receive_within_limits
