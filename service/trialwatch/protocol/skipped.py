"""How a list of bounds in a protocol file leaves one analysis out."""

from typing import Any

from pydantic import BeforeValidator

SKIPPED = "none"


def _none_if_skipped(value: Any) -> Any:
    if isinstance(value, str) and value != SKIPPED:
        raise ValueError(f'must be a number, or "{SKIPPED}" for an analysis without this bound')
    return None if value == SKIPPED else value


Skippable = BeforeValidator(_none_if_skipped)
