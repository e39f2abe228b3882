"""The array types used inside the package, and the base of the results that callers get."""

import math
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Result(BaseModel):
    """An immutable answer. What is undefined is None, never NaN or infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    # The lists that a terminal must not set beside the others, since their rows mean other things.
    listed_apart: ClassVar[tuple[str, ...]] = ()

    def __str__(self) -> str:
        fields = {name: value for name, value in self if value is not None}
        width = max(map(len, fields), default=0)
        return "\n".join(f"{name:<{width}}  {shown(value)}" for name, value in fields.items())


def or_none(values: Iterable[float]) -> tuple[float | None, ...]:
    """Numbers as results give them: None for what is infinite or undefined."""
    return tuple(float(value) if math.isfinite(value) else None for value in values)


def shown(value: object) -> str:
    """A result's field as text for a terminal, with numbers to six significant digits."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Result):
        return "\n    " + str(value).replace("\n", "\n    ")
    if isinstance(value, tuple):
        has_rows = any(isinstance(each, tuple) for each in value)
        return (" | " if has_rows else "  ").join(map(shown, value))
    return "-" if value is None else str(value)
