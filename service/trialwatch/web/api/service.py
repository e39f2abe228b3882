"""The two routes that anyone may call."""

from typing import Any

from fastapi import Request
from fastapi.openapi.utils import get_openapi

from trialwatch.web.api import calculators
from trialwatch.web.guard import router
from trialwatch.web.policy import PUBLIC

routes = router(tag="service")

_FAILURE = {
    "description": "Refused: 401 no token, 403 the wrong role, 404 no role here, 422 bad input.",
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


@routes.get("/openapi.json", include_in_schema=False)
@PUBLIC
def openapi(request: Request) -> Any:
    app = request.app
    if app.openapi_schema is None:
        document = get_openapi(title=app.title, version=app.version, routes=app.routes)
        calculators.describe_each(document)
        for path, operations in document["paths"].items():
            for operation in operations.values() if path.startswith("/api/") else ():
                operation["responses"].pop("422", None)
                operation["responses"]["4XX"] = _FAILURE
                operation["security"] = [{"token": []}]
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        app.openapi_schema = document
    return app.openapi_schema
