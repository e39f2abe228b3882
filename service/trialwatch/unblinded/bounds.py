"""A trial's bounds, and what it means to cross them."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.blinded.looks import planned_after
from trialwatch.blinded.state import taken_elsewhere
from trialwatch.protocol import Protocol
from trialwatch.protocol.design import Design
from trialwatch.views.closed import ClosedLook, Comparison, Crossing, LookBounds, ProjectedLook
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
    numbers = [look.number for look in looks]
    solved, harm = design.bounds(counts, numbers), design.harm_bounds(counts, numbers)
    futility = [*(solved.futility_z or [None] * (len(looks) - 1)), None]
    bounds = [
        LookBounds(efficacy_z=upper, futility_z=lower, harm_z=lowest)
        for upper, lower, lowest in zip(solved.efficacy_z, futility, harm, strict=True)
    ]
    projected = [
        ProjectedLook(number=look.number, target=look.target, **dict(each))
        for look, each in zip(ahead, bounds[len(taken) :], strict=True)
    ]
    return Course(bounds[: len(taken)], (0.0, *solved.cumulative_alpha)[len(taken)], projected)


def rejections(design: Design) -> set[Crossing]:
    """The crossings that reject the null hypothesis. Inference is anchored at the first."""
    return {"efficacy", "harm"} if design.sides == 2 else {"efficacy"}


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


def looks_taken_elsewhere(protocol: Protocol) -> list[ClosedLook]:
    """Their bounds and the alpha spent follow from their counts. Their results are unknown."""
    looks, found = taken_elsewhere(protocol), []
    for count, look in enumerate(looks, start=1):
        course = course_of(protocol.design, looks[:count], planned_after(protocol, looks[:count]))
        found.append(
            ClosedLook(
                **dict(look),
                **dict(course.taken[-1]),
                information_fraction=look.events / protocol.design.looks[-1],
                cumulative_alpha=course.alpha_spent,
                comparisons=(Comparison(arm=protocol.arms[1]),),
                by_arm=(),
                codes_held=0,
            )
        )
    return found
