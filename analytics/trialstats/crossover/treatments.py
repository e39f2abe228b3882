"""The names of a crossover trial's treatments, as arguments and in order."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator, Field

from trialstats.arguments import suggestion
from trialstats.errors import InputError

MOST_TREATMENTS = 52
MOST_PERIODS = 100


def _number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


Label = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_number_as_name)]
Control = Annotated[
    Label | None, Field(description="The treatment of reference; by default the first by name.")
]


def treatments_in_order(argument: str, given: Iterable[str], control: str | None) -> list[str]:
    """The distinct treatments: the control, and then the others by name or by number."""
    names = sorted(set(given))
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    if not 2 <= len(names) <= MOST_TREATMENTS:
        raise InputError(
            f"{argument}: must have from 2 to {MOST_TREATMENTS} treatments, and has {len(names)}."
        )
    if control is None:
        return names
    check_treatment("control", control, names)
    return [control, *(name for name in names if name != control)]


def check_treatment(argument: str, name: str, treatments: list[str]) -> None:
    if name not in treatments:
        hint = suggestion(name, treatments) or f" They are {', '.join(treatments)}."
        raise InputError(f"{argument}: {name} is not one of the treatments.{hint}")
