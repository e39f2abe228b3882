"""The looks of a trial and lists of bounds: their argument types and their checks."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Number, Positive
from trialstats.errors import InputError
from trialstats.results import Floats

MAX_LOOKS = 200
_CLOSEST = 1e-6  # the smallest step between looks, as a share of the last look's information

Amounts = Annotated[Sequence[Positive], Field(min_length=1, max_length=MAX_LOOKS)]
Timing = Annotated[
    Amounts | None, Field(description="Planned information fractions, increasing and ending in 1.")
]
Looks = Annotated[
    Annotated[Count, Field(le=MAX_LOOKS)] | None,
    Field(description="Number of equally spaced looks, in place of timing."),
]
EfficacyZ = Annotated[
    Sequence[Number | None], Field(description="Upper bound at each look; null for none.")
]
FutilityZ = Annotated[
    Sequence[Number | None] | None,
    Field(description="Lower bound at each look but the last; null for none."),
]
Bounds = tuple[float | None, ...]


def increasing(name: str, values: Sequence[float]) -> Floats:
    """The information at successive looks, refused unless each is clearly above the last."""
    information = np.asarray(values, dtype=float)
    steps = np.diff(information)
    if (steps <= 0).any():
        raise InputError(f"{name}: must be strictly increasing.")
    if (steps < _CLOSEST * information[-1]).any():
        raise InputError(f"{name}: looks must be at least {_CLOSEST:g} of the last one apart.")
    return information


def planned_timing(timing: Sequence[float] | None, looks: int | None) -> Floats:
    """The planned information fractions, from either way of stating them."""
    if timing is None:
        if looks is None:
            raise InputError("timing: is required, or looks for equally spaced ones.")
        return np.arange(1, looks + 1) / looks
    if looks is not None:
        require_length("timing", timing, looks, "one for each of looks")
    fractions = increasing("timing", timing)
    if not math.isclose(fractions[-1], 1):
        raise InputError("timing: must end in 1, the final look.")
    return fractions / float(fractions[-1])


def require_length(name: str, values: Sequence[object], length: int, why: str) -> None:
    """Refuse a list of any other length. `why` ends the message."""
    if len(values) != length:
        raise InputError(f"{name}: has {len(values)} values but needs {length}, {why}.")


def region(
    looks: int,
    efficacy_z: Sequence[float | None],
    futility_z: Sequence[float | None] | None,
    sides: int,
) -> tuple[Floats, Floats]:
    """The lower and upper limits between which a trial goes on, from bounds that a user gave."""
    require_length("efficacy_z", efficacy_z, looks, "one for each look")
    upper = np.array([math.inf if z is None else z for z in efficacy_z])
    if sides == 2:
        if futility_z is not None:
            raise InputError("futility_z: cannot be used with sides 2.")
        if (upper <= 0).any():
            raise InputError("efficacy_z: must be above 0 with sides 2.")
        return -upper, upper
    lower = np.full(looks, -math.inf)
    if futility_z is not None:
        require_length("futility_z", futility_z, looks - 1, "one for each look but the last")
        lower[:-1] = [-math.inf if z is None else z for z in futility_z]
    if (lower > upper).any():
        look = int(np.argmax(lower > upper)) + 1
        raise InputError(f"futility_z: is above the efficacy bound at look {look}.")
    return lower, upper
