"""The API's routes for the calculators, generated from their registry."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, closing
from typing import Any, get_type_hints

from fastapi import FastAPI, Request, Response
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from trialstats import calculators
from trialstats.arguments import arguments_of
from trialwatch.errors import InputError, NotFoundError
from trialwatch.operations.calculations.pool import BusyError, CalculatorError, CalculatorPool
from trialwatch.store.hashing import digest
from trialwatch.web.dependencies import RequestBody
from trialwatch.web.guard import router
from trialwatch.web.policy import SIGNED_IN

log = logging.getLogger(__name__)

routes = router("/api/v1/calc", tag="calculators")


@routes.get("")
@SIGNED_IN
def list_calculators() -> list[dict[str, str]]:
    return calculators.catalog()


@routes.post("/{method}", include_in_schema=False)
@SIGNED_IN
async def calculate(request: Request, method: str, content: RequestBody) -> Response:
    try:
        calculators.find(method)
    except InputError as error:
        raise NotFoundError(str(error)) from None
    pool: CalculatorPool = request.app.state.calculators
    caller = digest(request.headers["authorization"].split()[-1])
    try:
        result = await _while_connected(request, pool.calculate(caller, method, content))
    except BusyError as error:
        raise HTTPException(429, str(error), {"Retry-After": "10"}) from None
    except CalculatorError as error:
        log.error("The calculator %s failed. %s", method, error)
        message = "The calculator failed. The service's log has the cause."
        raise HTTPException(500, message) from None
    return Response(result, media_type="application/json")


async def _while_connected(request: Request, work: Coroutine[Any, Any, bytes]) -> bytes:
    """The result of some work, which is canceled if the caller goes away first."""
    working = asyncio.create_task(work)
    leaving = asyncio.create_task(_until_disconnected(request))
    try:
        await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
        if working.done():
            return working.result()
        leaving.result()
        raise ClientDisconnect
    finally:
        working.cancel()
        leaving.cancel()


async def _until_disconnected(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Stop the calculators' worker when the application stops."""
    with closing(app.state.calculators):
        yield


def add_to_openapi(document: dict[str, Any]) -> None:
    """Give each method its own path and schemas in an OpenAPI document."""
    for method, calculator in calculators.CALCULATORS.items():
        models = [arguments_of(calculator), get_type_hints(calculator)["return"]]
        references, schemas = models_json_schema(
            [(model, "validation") for model in models],
            ref_template="#/components/schemas/calc.{model}",
        )
        for name, schema in schemas["$defs"].items():
            document["components"]["schemas"][f"calc.{name}"] = schema
        inputs, result = ({"application/json": {"schema": each}} for each in references.values())
        document["paths"][f"{routes.prefix}/{method}"] = {
            "post": {
                "tags": routes.tags,
                "operationId": calculator.__name__,
                "summary": calculators.summary(calculator),
                "requestBody": {"required": True, "content": inputs},
                "responses": {"200": {"description": "The result.", "content": result}},
            }
        }
