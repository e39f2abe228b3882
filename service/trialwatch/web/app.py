"""The application: its routes, and the headers of every answer."""

from functools import partial

from fastapi import FastAPI
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trialwatch.access import tokens
from trialwatch.installation import Installation
from trialwatch.operations.calculations.pool import CalculatorPool
from trialwatch.version import VERSION
from trialwatch.web import api, pages
from trialwatch.web.api import calculators
from trialwatch.web.batched_lookup import BatchedLookup
from trialwatch.web.error_responses import error_response
from trialwatch.web.guard import GuardedRoute
from trialwatch.web.open_view_cache import OpenViewCache
from trialwatch.web.rendering import AsciiJson
from trialwatch.web.request_limits import RequestLimits

ROUTERS = (*api.ROUTERS, *pages.ROUTERS)

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_TLS_HEADERS = {"Strict-Transport-Security": "max-age=31536000"}


def create_app(installation: Installation) -> FastAPI:
    app = FastAPI(
        title="Trialwatch",
        version=VERSION,
        default_response_class=AsciiJson,
        # FastAPI's own documentation routes would be unguarded, and load scripts from a CDN.
        openapi_url=None,
        lifespan=calculators.lifespan,
        # Its telemetry would export the committee's visits, and the messages of exceptions.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.router.route_class = GuardedRoute
    settings = installation.settings
    app.state.installation = installation
    app.state.request_limits = RequestLimits(settings.rate_limit)
    app.state.calculators = CalculatorPool()
    app.state.open_view_cache = OpenViewCache(installation)
    app.state.token_holders = BatchedLookup(partial(tokens.callers_with, installation))
    for router in ROUTERS:
        app.include_router(router)
    app.add_exception_handler(HTTPException, error_response)
    app.add_middleware(_with_security_headers, secure=settings.is_secure)
    return app


def _with_security_headers(app: ASGIApp, *, secure: bool) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        over_tls = secure or scope.get("scheme") == "https"
        headers = (_HEADERS | _TLS_HEADERS) if over_tls else _HEADERS

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        await app(scope, receive, send_with_headers)

    return serve
