"""The calculators, generated from their registry."""

from typing import Any, get_type_hints

from pydantic.json_schema import models_json_schema

from trialstats import calculators
from trialstats.arguments import arguments_of
from trialwatch.errors import InputError, NotFoundError
from trialwatch.protocol.text import json_object
from trialwatch.web.guard import Content, router
from trialwatch.web.policy import SIGNED_IN

routes = router("/api/v1/calc", tag="calculators")


@routes.get("")
@SIGNED_IN
def list_calculators() -> list[dict[str, str]]:
    return calculators.catalog()


@routes.post("/{method}", include_in_schema=False)
@SIGNED_IN
def calculate(method: str, content: Content) -> Any:
    try:
        calculator = calculators.find(method)
    except InputError as error:
        raise NotFoundError(str(error)) from None
    return calculator(**json_object(content, "body")).model_dump(mode="json")


def describe_each(document: dict[str, Any]) -> None:
    """Give each method its own path and schemas in an OpenAPI document."""
    for method, calculator in calculators.CALCULATORS.items():
        models = [arguments_of(calculator), get_type_hints(calculator)["return"]]
        references, schemas = models_json_schema(
            [(model, "validation") for model in models],
            ref_template="#/components/schemas/calc.{model}",
        )
        document["components"]["schemas"] |= {f"calc.{k}": v for k, v in schemas["$defs"].items()}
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
