"""The routes about the service itself: health, readiness, metrics and the OpenAPI document."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import PlainTextResponse

from trialwatch.admin.metrics import MEDIA_TYPE, exposition
from trialwatch.admin.readiness import Readiness, readiness
from trialwatch.web.api import calculators
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import PUBLIC, SIGNED_IN

routes = router(tag="service")

_REFUSAL = {
    "description": (
        "Refused: 401 no token, 403 the wrong role, 404 no role here, 413 too large, "
        "422 bad input, 429 too many requests."
    ),
    "content": {
        "application/json": {
            "schema": {"type": "object", "properties": {"detail": {"type": "string"}}}
        }
    },
}


@routes.get("/healthz")
@PUBLIC
async def health() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@routes.get("/readyz", responses={503: {"model": Readiness}})
@PUBLIC
def ready(installation: CurrentInstallation, response: Response) -> Readiness:
    """This server can take requests. Without the broker it still can, and work waits."""
    state = readiness(installation)
    response.status_code = 503 if state.status == "unready" else 200
    return state


@routes.get("/metrics", response_class=PlainTextResponse)
@SIGNED_IN
def metrics(installation: CurrentInstallation) -> Response:
    """For Prometheus, with any token. Totals of open facts, the same from every server."""
    return Response(exposition(installation), media_type=MEDIA_TYPE)


@routes.get("/openapi.json", include_in_schema=False)
@PUBLIC
def openapi(request: Request) -> Any:
    app = request.app
    if app.openapi_schema is None:
        app.openapi_schema = _openapi_document(app)
    return app.openapi_schema


def _openapi_document(app: FastAPI) -> dict[str, Any]:
    """FastAPI's own document, with each calculator, the token, and our form of a refusal."""
    document = get_openapi(title=app.title, version=app.version, routes=app.routes)
    calculators.add_to_openapi(document)
    for path, operations in document["paths"].items():
        if not path.startswith(("/api/", "/metrics")):
            continue
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = _REFUSAL
            operation["security"] = [{"token": []}]
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return document
