"""A calculator's inputs, from JSON or from options."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from trialstats.arguments import arguments_of
from trialstats.calculators import Calculator
from trialwatch.errors import InputError


def from_options(words: Sequence[str], calculator: Calculator) -> dict[str, Any]:
    """Read `--name value`, `--name=value` and a bare `--flag`.

    A value is JSON, or a list as in `0.5,1`, or a family and its parameter as in
    `kim-demets,rho=2`.
    """
    schemas = arguments_of(calculator).model_json_schema()["properties"]
    inputs: dict[str, Any] = {}
    for name, values in _options(words):
        if takes_a_list(schemas.get(name, {})):
            inputs[name] = inputs.get(name, []) + [i for text in values for i in _items(text)]
        elif len(values) > 1 or name in inputs:
            raise InputError(f"--{name.replace('_', '-')}: takes one value.")
        else:
            inputs[name] = _single(values[0]) if values else True
    return inputs


def takes_a_list(schema: dict[str, Any]) -> bool:
    return any(each.get("type") == "array" for each in schema.get("anyOf", [schema]))


def _options(words: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    starts = [k for k, word in enumerate(words) if word.startswith("--")]
    if words and starts[:1] != [0]:
        raise InputError(f"{words[0]}: an option must come before its value, as in --looks 3.")
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        name, *attached = words[start][2:].split("=", 1)
        yield name.replace("-", "_"), [*attached, *words[start + 1 : end]]


def _items(text: str) -> list[Any]:
    value = _scalar(text)
    return value if isinstance(value, list) else [_scalar(item) for item in text.split(",")]


def _single(text: str) -> Any:
    if not (parts := re.fullmatch(r"([a-z-]+),\s*(\w+)=(.*)", text)):
        return _scalar(text)
    family, name, value = parts.groups()
    listed = name in ("z", "cumulative")
    return {"family": family, name: _items(value) if listed else _scalar(value)}


def _scalar(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text.strip()
