"""The part of the surface that the code declares, and that can be read without running a trial.

The service's classes are found by what they hold, never by name, so they may be renamed or moved.
"""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import json
import pkgutil
import sqlite3
import typing
from unittest import mock

import typer.main
from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from pydantic_settings import BaseSettings
from starlette.testclient import TestClient

import trialstats
from tests.support.surface.facts import REQUIRED, Surface
from tests.support.trials import protocol
from trialwatch.endpoints import ENDPOINTS
from trialwatch.web import create_app


def declared(desk):
    """The desk must be on SQLite."""
    surface = Surface()
    with mock.patch.object(typer.main, "get_command", wraps=typer.main.get_command) as building:
        desk.add(protocol())
    _add_command(surface, "trialwatch", typer.main.get_command(*building.call_args.args))
    with desk.installation() as here:
        app = create_app(here)
        _add_routes(surface, TestClient(app).get("/openapi.json").json(), with_responses=True)
        _add_routes(surface, _document_of_pages(app), with_responses=False)
    _add_protocol(surface)
    _add_settings(surface)
    _add_tables(surface, desk.home / "trialwatch.db")
    _add_python(surface)
    return surface


def _as_json(value):
    return json.dumps(to_jsonable_python(value, fallback=lambda _: "an object"))


def _add_command(surface, words, command):
    section = f"command {words}"
    surface.add(section, ".")
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        facts = [REQUIRED if parameter.required else f"default {_as_json(parameter.default)}"]
        facts += _accepted_by(parameter)
        if parameter.multiple or parameter.nargs == -1:
            facts.append("repeats")
        if parameter in arguments:
            surface.add(section, f"argument {arguments.index(parameter) + 1}", *facts)
        else:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                surface.add(section, flag, *facts)
    for word, inner in getattr(command, "commands", {}).items():
        _add_command(surface, f"{words} {word}", inner)


def _accepted_by(parameter):
    if getattr(parameter, "is_flag", False):
        return ["flag"]
    annotation = parameter.type_descriptor.annotation
    if typing.get_origin(annotation) is typing.Literal:
        return [_as_json(choice) for choice in typing.get_args(annotation)]
    return [annotation.__name__]


def _document_of_pages(app):
    """Return an OpenAPI document of the routes that the application leaves out of its own."""
    pages = FastAPI()
    for number, route in enumerate(iter_route_contexts(app.routes)):
        for method in () if route.include_in_schema else route.methods:
            pages.add_api_route(
                route.path,
                route.endpoint,
                methods=[method],
                response_model=None,
                operation_id=f"{method}{number}",
            )
    return pages.openapi()


def _add_routes(surface, document, *, with_responses):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            section = f"route {path} {method.upper()}"
            add = functools.partial(surface.add_schema, section, document=document)
            surface.add(section, ".")
            for parameter in operation.get("parameters", ()):
                name = f"{parameter['in']} {parameter['name']}"
                add(parameter["schema"], path=name, is_input=True)
                if parameter.get("required"):
                    surface.add(section, name, REQUIRED)
            request = operation.get("requestBody", {})
            for media_type, content in request.get("content", {}).items():
                surface.add(section, "body", media_type)
                add(content["schema"], path="body", is_input=True)
            if request.get("required"):
                surface.add(section, "body", REQUIRED)
            for status, response in operation["responses"].items() if with_responses else ():
                surface.add(section, status)
                for content in response.get("content", {}).values():
                    add(content.get("schema"), path=status, is_input=False)


def _models(base=BaseModel):
    """Yield the service's models, each before those that extend it."""
    for model in base.__subclasses__():
        if model.__module__.startswith("trialwatch."):
            yield model
        yield from _models(model)


def _add_protocol(surface):
    """Keys that are rewritten before a table is checked, such as `simon`, are in the histories."""
    tables = {"id", "arms", "endpoint", "design", "recipients"}
    whole = next(model for model in _models() if tables <= model.model_fields.keys())
    schema = whole.model_json_schema()
    schema["$defs"]["EndpointTable"]["properties"]["kind"]["enum"] = list(ENDPOINTS)
    surface.add_schema("protocol", schema, schema, is_input=True)
    for model in _models():
        if {"kind", "looks", "settle_days"} <= model.model_fields.keys():
            schema = model.model_json_schema()
            for kind in typing.get_args(model.model_fields["kind"].annotation):
                surface.add_schema(f"protocol design {kind}", schema, schema, is_input=True)


def _add_settings(surface):
    surface.add("settings", ".")
    for model in _models(BaseSettings):
        for name, field in model.model_fields.items():
            fact = REQUIRED if field.is_required() else f"default {_as_json(field.default)}"
            surface.add("settings", f"{model.model_config['env_prefix']}{name}".upper(), fact)


def _add_tables(surface, file):
    query = (
        "SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table'"
    )
    with contextlib.closing(sqlite3.connect(file)) as database:
        for table, column, type_ in database.execute(query):
            surface.add(f"table {table}", column, type_)


def _add_python(surface):
    inner = [each.name for each in pkgutil.iter_modules(trialstats.__path__, "trialstats.")]
    for package in map(importlib.import_module, ["trialstats", *inner]):
        for name in getattr(package, "__all__", ()):
            section, value = f"python {package.__name__}.{name}", getattr(package, name)
            surface.add(section, ".")
            if inspect.isfunction(value):
                _add_signature(surface, section, "call", value)
                _add_attributes(surface, section, "result", typing.get_type_hints(value)["return"])
            elif _is_record(value):
                _add_signature(surface, section, "call", value)
                _add_attributes(surface, section, "instance", value)
            elif inspect.isclass(value) and issubclass(value, Exception):
                bases = [base for base in value.__mro__ if base.__module__ == "builtins"]
                surface.add(section, ".", *(base.__name__ for base in bases))


def _add_signature(surface, section, path, function):
    surface.add(section, path)
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = []
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts.append(f"position {place}")
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts.append("keyword")
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts.append(parameter.kind.description)
        elif parameter.default is parameter.empty:
            facts.append(REQUIRED)
        else:
            facts.append(f"default {_as_json(parameter.default)}")
        surface.add(section, f"{path}.{parameter.name}", *facts)


def _is_record(type_):
    return (
        inspect.isclass(type_)
        and type_.__module__.startswith("trialstats")
        and (dataclasses.is_dataclass(type_) or issubclass(type_, BaseModel))
    )


def _add_attributes(surface, section, path, type_, within=()):
    """Add the fields and properties of a result, and those of the results inside it."""
    for argument in typing.get_args(type_):
        _add_attributes(surface, section, path, argument, within)
    if not _is_record(type_) or type_ in within:
        return
    if dataclasses.is_dataclass(type_):
        hints = typing.get_type_hints(type_)
        fields = {field.name: hints[field.name] for field in dataclasses.fields(type_)}
    else:
        fields = {name: field.annotation for name, field in type_.model_fields.items()}
    for name, annotation in fields.items():
        if not name.startswith("_"):
            surface.add(section, f"{path}.{name}")
            _add_attributes(surface, section, f"{path}.{name}", annotation, (*within, type_))
    for owner in (each for each in type_.__mro__ if each.__module__.startswith("trialstats")):
        for name, member in vars(owner).items():
            if isinstance(member, property | functools.cached_property) and name[0] != "_":
                surface.add(section, f"{path}.{name}")
