"""The routes that are about the service itself."""

from typing import Any

from fastapi import Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import PlainTextResponse

from trialwatch.admin.metrics import MEDIA_TYPE, exposition
from trialwatch.admin.readiness import Readiness, readiness
from trialwatch.web.api import calculators
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import PUBLIC, SIGNED_IN

routes = router(tag="service")

_FAILURE = {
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
    found = readiness(installation)
    response.status_code = 503 if found.status == "unready" else 200
    return found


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
        document = get_openapi(title=app.title, version=app.version, routes=app.routes)
        calculators.describe_each(document)
        for path, operations in document["paths"].items():
            for operation in operations.values() if path.startswith(("/api/", "/metrics")) else ():
                operation["responses"].pop("422", None)
                operation["responses"]["4XX"] = _FAILURE
                operation["security"] = [{"token": []}]
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        app.openapi_schema = document
    return app.openapi_schema
