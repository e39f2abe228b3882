"""The levels of an ordinal endpoint, and how a cell is matched to one."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from trialwatch.protocol.text import Line

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.ASCII)
_MOST_LEVELS = 200


def level_number(level: str) -> float | None:
    """Return the number that a level is, if it is one."""
    text = unicodedata.normalize("NFKC", level).casefold().strip().replace("\u2212", "-")
    return float(text.replace(",", ".")) + 0.0 if _NUMBER.fullmatch(text) else None


def level_key(level: str) -> str:
    """Return what all the ways of writing a level share, as Mild and MILD do, or 3.0 and 3."""
    number = level_number(level)
    if number is not None:
        return repr(number)
    return "".join(unicodedata.normalize("NFKC", level).casefold().split())


def places_of(levels: Sequence[str]) -> dict[str, int]:
    """Return each level's place from 0, by its key."""
    return {level_key(level): place for place, level in enumerate(levels)}


def _as_text(level: object) -> object:
    if isinstance(level, bool) or not isinstance(level, int | float | str):
        raise ValueError("must be text or a number")
    return level if isinstance(level, str) else repr(level).removesuffix(".0")


def _a_scale(levels: tuple[str, ...]) -> tuple[str, ...]:
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise ValueError(f"must list from 2 to {_MOST_LEVELS} levels, the lowest first")
    if len(places_of(levels)) < len(levels):
        raise ValueError("names a level twice. Case and spacing do not tell levels apart")
    return levels


Level = Annotated[Line, Field(max_length=100), BeforeValidator(_as_text)]
Levels = Annotated[tuple[Level, ...], AfterValidator(_a_scale)]
