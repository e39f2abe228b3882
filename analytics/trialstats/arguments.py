"""Argument checking, driven by a function's annotations."""

import difflib
import functools
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, cast, get_args, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model
from pydantic_core import ErrorDetails

from trialstats.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")
Location = tuple[int | str, ...]

STRICT = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

# Pydantic names each branch of a union after its validators.
_UNION_BRANCH = re.compile(r"(function-\w+|json-or-python)\[")
_WRONG_SHAPE = ("float_type", "is_instance_of", "sequence_str")


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


_NUMERIC = BeforeValidator(_not_a_flag)
# The numbers that arguments are declared as. An Amount or a Tally may be 0, and a Positive or a
# Count may not. A Proportion may be 0 or 1, and a Probability may not.
Number = Annotated[float, Field(ge=-1e12, le=1e12), _NUMERIC]
Amount = Annotated[float, Field(ge=0, le=1e12), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=1e12), _NUMERIC]
Probability = Annotated[float, Field(gt=0, lt=1), _NUMERIC]
Proportion = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Count = Annotated[int, Field(ge=1, le=10**9), _NUMERIC]
Tally = Annotated[int, Field(ge=0, le=10**9), _NUMERIC]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9), _NUMERIC]
Seed = Annotated[int, Field(ge=0, description="Of the random draws."), _NUMERIC]
Confidence = Annotated[Probability, Field(description="Of two-sided intervals.")]
Sides = Annotated[Literal[1, 2], _NUMERIC, Field(description="1 or 2.")]


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Check keyword arguments against the annotations, and raise `InputError` if one fails.

    Arrays and Series pass for lists, and dicts for models.
    """

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        if args:
            raise TypeError(f"{function.__name__}() takes keyword arguments only")
        model = arguments_of(call)
        try:
            arguments = model.model_validate({name: _plain(v) for name, v in kwargs.items()})
        except ValidationError as error:
            found = [f"{path_of(where)}: {why}" for where, why in problems(error, model)]
            raise InputError(" ".join(found[:5])) from None
        return function(*args, **dict(arguments))

    return call


def unchecked(calculator: Callable[P, R]) -> Callable[P, R]:
    """A calculator without the limits on users' input, for values that we computed ourselves."""
    return cast(Callable[P, R], inspect.unwrap(calculator))


@functools.cache
def arguments_of(function: Callable[..., object]) -> type[BaseModel]:
    """A model of a function's arguments, from which help and schemas are generated."""
    hints = get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {
        name: (hints[name], ... if parameter.default is parameter.empty else parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
    }
    title = function.__name__.title().replace("_", "") + "Arguments"
    return create_model(title, __config__=STRICT, **fields)


def problems(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[Location, str]]:
    """Where each of pydantic's findings lies, and its cause as a sentence.

    Unknown names come first: a misspelling is often why another name is missing.
    The offending value is never repeated, since it may be confidential.
    """
    details = sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    for detail in details:
        where = tuple(step for step in detail["loc"] if not _UNION_BRANCH.match(str(step)))
        # Of "one value or a list", the branch that the input was not meant for has nothing to say.
        is_other_branch = where != detail["loc"] and detail["type"] in _WRONG_SHAPE
        if not (is_other_branch and any(each["type"] not in _WRONG_SHAPE for each in details)):
            yield where, _cause(detail, model)


def path_of(location: Location) -> str:
    """A location as messages write it: `("design", "looks", 1)` is `design.looks, item 2`."""
    steps = (f", item {step + 1}" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the known name nearest to a misspelled one, or nothing."""
    nearest = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def _cause(detail: ErrorDetails, model: type[BaseModel]) -> str:
    """One of pydantic's findings, reworded as the rest of a sentence about the argument."""
    if detail["type"] == "extra_forbidden":
        known = _names_at(detail["loc"][:-1], model)
        hint = suggestion(str(detail["loc"][-1]), known) or f" Known: {', '.join(known)}."
        return f"is not a known name.{hint}"
    if detail["type"] == "missing":
        return "is required."
    if detail["type"] in ("model_type", "dict_type"):
        return "must be a table of named values."
    if detail["type"] in ("tuple_type", "is_instance_of", "sequence_str"):
        return "must be a list."
    if detail["type"] == "too_short":
        return f"must have {detail['ctx']['min_length']} or more values."
    message = detail["msg"].removeprefix("Value error, ")
    message = re.sub(r"^(Input|String|Tuple|Value) should", "must", message)
    return message if message.endswith((".", "?")) else f"{message}."


def _names_at(location: Location, model: type[BaseModel]) -> list[str]:
    """The field names of the nested model that a location points to."""
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: object) -> type[BaseModel] | None:
    """The first pydantic model inside an annotation, such as `Boundary | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _plain(value: object) -> object:
    """The value with numpy's and pandas's types replaced by Python's lists and numbers."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value
