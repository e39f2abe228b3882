"""A calculator's inputs, parsed from the options of `calc`."""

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
    for name, values in _split_options(words):
        if takes_a_list(schemas.get(name, {})):
            items = [item for text in values for item in _list_value(text)]
            inputs[name] = inputs.get(name, []) + items
        elif len(values) > 1 or name in inputs:
            raise InputError(f"--{name.replace('_', '-')}: takes one value.")
        else:
            inputs[name] = _single_value(values[0]) if values else True
    return inputs


def takes_a_list(schema: dict[str, Any]) -> bool:
    return any(each.get("type") == "array" for each in schema.get("anyOf", [schema]))


def _split_options(words: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Each option's name, with the words that follow it up to the next option."""
    starts = [k for k, word in enumerate(words) if word.startswith("--")]
    if words and starts[:1] != [0]:
        raise InputError(f"{words[0]}: an option must come before its value, as in --looks 3.")
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        name, *attached = words[start][2:].split("=", 1)
        yield name.replace("-", "_"), [*attached, *words[start + 1 : end]]


def _list_value(text: str) -> list[Any]:
    """A list, from JSON or from values between commas."""
    value = _json_or_text(text)
    return value if isinstance(value, list) else [_json_or_text(item) for item in text.split(",")]


def _single_value(text: str) -> Any:
    """One value, or a family with its parameter as in `kim-demets,rho=2`."""
    parts = re.fullmatch(r"([a-z-]+),\s*(\w+)=(.*)", text)
    if not parts:
        return _json_or_text(text)
    family, name, value = parts.groups()
    is_list = name in ("z", "cumulative")
    return {"family": family, name: _list_value(value) if is_list else _json_or_text(value)}


def _json_or_text(text: str) -> Any:
    """The text's value as JSON, or else the text itself."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text.strip()
