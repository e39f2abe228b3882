"""The application: its routes, and the headers of every answer."""

from fastapi import FastAPI
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trialwatch.installation import Installation
from trialwatch.version import VERSION
from trialwatch.web import api, pages
from trialwatch.web.failures import answer_for
from trialwatch.web.guard import GuardedRoute
from trialwatch.web.rendering import AsciiJson

ROUTERS = (*api.ROUTERS, *pages.ROUTERS)

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(installation: Installation) -> FastAPI:
    # FastAPI's own documentation routes would be unguarded, and load scripts from a CDN.
    app = FastAPI(
        title="Trialwatch", version=VERSION, openapi_url=None, default_response_class=AsciiJson
    )
    app.router.route_class = GuardedRoute
    app.state.installation = installation
    for router in ROUTERS:
        app.include_router(router)
    app.add_exception_handler(HTTPException, answer_for)
    app.add_middleware(_with_headers)
    return app


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await app(scope, receive, sending)

    return serve
