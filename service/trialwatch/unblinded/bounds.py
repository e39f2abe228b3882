"""A trial's bounds, and what it means to cross them."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.protocol.design import Design
from trialwatch.views.closed import Crossing, LookBounds, ProjectedLook
from trialwatch.views.open import Look, ReachedLook


@dataclass(frozen=True)
class Course:
    """The bounds of the looks taken, the alpha that they spent, and the bounds of those ahead."""

    taken: Sequence[LookBounds]
    alpha_spent: float
    ahead: Sequence[ProjectedLook]


def course_of(design: Design, taken: Sequence[ReachedLook], ahead: Sequence[Look]) -> Course:
    """The last look of all is the final one."""
    looks: list[Look] = [*taken, *ahead]
    counts = [look.events for look in taken] + [look.target for look in ahead]
    solved = design.bounds(counts, [look.number for look in looks])
    futility = [*(solved.futility_z or [None] * (len(looks) - 1)), None]
    bounds = [
        LookBounds(
            efficacy_z=upper,
            futility_z=lower,
            harm_z=-upper if design.sides == 2 and upper is not None else None,
        )
        for upper, lower in zip(solved.efficacy_z, futility, strict=True)
    ]
    projected = [
        ProjectedLook(number=look.number, target=look.target, **dict(each))
        for look, each in zip(ahead, bounds[len(taken) :], strict=True)
    ]
    return Course(bounds[: len(taken)], (0.0, *solved.cumulative_alpha)[len(taken)], projected)


def crossing(z: float | None, bounds: LookBounds) -> Crossing | None:
    if z is None:
        return None
    if bounds.efficacy_z is not None and z >= bounds.efficacy_z:
        return "efficacy"
    if bounds.harm_z is not None and z <= bounds.harm_z:
        return "harm"
    if bounds.futility_z is not None and z <= bounds.futility_z:
        return "futility"
    return None
