"""Whether a stage is far smaller than its weight in a test by stages.

Such a test gives each stage the weight that was planned for it, however few subjects it has, so a
stage with next to none drowns the evidence of the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.views.looks import DoneLook
from trialwatch.wording import percent

_SMALL, _TINY = 1 / 2, 1 / 10  # a stage's share of the data, over its weight


@dataclass(frozen=True)
class StageSize:
    """The last stage's share of the data, and of the test's weight."""

    share: float
    weight: float

    @property
    def is_tiny(self) -> bool:
        return self.share < _TINY * self.weight

    def warning(self, verb: str) -> str | None:
        """A sentence, if the stage is small. `verb` is "has" or "would have"."""
        if self.share >= _SMALL * self.weight:
            return None
        return (
            f"The last stage {verb} {percent(self.share)} of the data, but {percent(self.weight)} "
            "of the test's weight, which was fixed in advance. That holds the type I error, but "
            "it dilutes the evidence of the earlier stages, and can lose much power."
        )


def stage_size(
    protocol: Protocol, before: tuple[int, float], now: tuple[int, float], *, final: bool
) -> StageSize | None:
    """That of the stage between two looks, each given as its target and its size so far.

    None if the test does not weigh stages.
    """
    if not (protocol.is_sequential and (protocol.by_stages or protocol.awaits_release)):
        return None
    (last_target, last_size), (target, size) = before, now
    earlier_weight = last_target / (protocol.design.looks[-1] if final else target)
    earlier_weight = protocol.sequential.first_stage_share or earlier_weight
    return StageSize(max(1 - last_size / size, 0), 1 - earlier_weight)


def size_so_far(protocol: Protocol, events: int, randomized: int) -> int:
    """The stages of a survival test are of subjects randomized, and others are of the count."""
    return randomized if protocol.first_stage_days else events


def last_stage(protocol: Protocol, done: Sequence[DoneLook]) -> StageSize | None:
    """That of the last look taken."""
    if len(done) < 2 or not (protocol.by_stages or done[-1].final):
        return None
    before, now = (
        (look.target, size_so_far(protocol, look.events, look.randomized or 0))
        for look in done[-2:]
    )
    return stage_size(protocol, before, now, final=done[-1].final)


def planned_warning(protocol: Protocol) -> str | None:
    """A sentence, if the plan leaves few subjects for the second stage of a survival test."""
    looks, subjects = protocol.design.looks, protocol.plan.subjects
    course = endpoint_of(protocol).planned_course() if protocol.first_stage_days else None
    first_day = course and course.day_of(looks[0])
    if not (course and first_day and subjects):
        return None
    randomized_at_first_look = course.enrolled(first_day)
    size = stage_size(
        protocol, (looks[0], randomized_at_first_look), (looks[-1], subjects), final=True
    )
    warning = size and size.warning("would have")
    if not warning:
        return None
    return (
        f"The plan expects {randomized_at_first_look:,.0f} of its {subjects:,} subjects to be "
        f"randomized before the interim analysis, and only the rest make the second stage. "
        f"{warning} Take the interim analysis earlier, or set design.first_stage_share."
    )
