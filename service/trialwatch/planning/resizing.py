"""Finding the size that a power needs, by simulating larger or smaller copies of a trial."""

import math
from collections.abc import Callable
from typing import TypeVar

from pydantic import BaseModel
from scipy.special import ndtri

from trialwatch.errors import InputError
from trialwatch.protocol import Protocol

Table = TypeVar("Table", bound=BaseModel)

_NEAR = 0.6  # between the probits of two powers, over which the one follows from the other
_MOST_RESIZINGS = 3
_WIDEST_STEP = 9.0
_MOST_SUBJECTS = 100_000


def factor_for_power(
    protocol: Protocol,
    power: float,
    aimed_at: float,
    bound: float,
    power_of: Callable[[Protocol], float],
) -> float | None:
    """Return the factor by which the subjects and all counts give a power. None if none is found.

    The calendar stays the same, so the mean of z grows as the root of the factor, whatever the
    test and however its effect changes with time. `bound` is about what z must reach.
    """
    factor = 1.0
    for resizings in range(_MOST_RESIZINGS + 1):
        probit = float(ndtri(min(max(power, 0.001), 0.999)))
        step = ((bound + float(ndtri(aimed_at))) / max(bound + probit, 0.01)) ** 2
        factor *= min(max(step, 1 / _WIDEST_STEP), _WIDEST_STEP)
        if abs(probit - ndtri(aimed_at)) <= _NEAR:
            return factor
        if resizings == _MOST_RESIZINGS or factor * (protocol.plan.subjects or 0) > _MOST_SUBJECTS:
            break
        try:
            power = power_of(resized(protocol, factor))
        except InputError:  # as when two analyses of a tiny trial fall on one count
            break
    return None


def resized(protocol: Protocol, factor: float) -> Protocol:
    """Return the protocol with its subjects and all of its counts in proportion."""

    def scaled(count: int) -> int:
        return math.ceil(count * factor)

    def with_counts(table: Table, *keys: str) -> Table:
        stated = {key: getattr(table, key) for key in keys if getattr(table, key, None)}
        update = {
            key: scaled(value) if isinstance(value, int) else tuple(map(scaled, value))
            for key, value in stated.items()
        }
        return table.model_copy(update=update)

    looks = tuple(
        look.model_copy(update={"events": {name: scaled(n) for name, n in look.events.items()}})
        for look in protocol.looks
    )
    hypotheses = {
        name: with_counts(table, "planned", "planned_at_looks")
        for name, table in protocol.hypotheses.items()
    }
    return protocol.model_copy(
        update={
            "plan": with_counts(protocol.plan, "subjects"),
            "design": with_counts(protocol.design, "looks", "planned", "planned_at_looks"),
            "looks": looks,
            "hypotheses": hypotheses,
        }
    )
