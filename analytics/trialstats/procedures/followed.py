"""A combination test for survival, whose first stage is followed for a time fixed in advance.

The stages are the subjects randomized before and after the interim look. The first stage's
statistic is taken only at the end, so nothing that was seen of its subjects reaches the second's
(Garcia 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialstats.procedures.cumulative import Cumulative
from trialstats.procedures.looks import Limits, Outlook, Place, Ruling, Seen


@dataclass(frozen=True)
class FixedFollowUp(Cumulative):
    """`first_weight` is the count that stands for the first stage, out of `planned`."""

    test: Cumulative
    first_weight: int

    staged = True

    def limits(self, places: Sequence[Place]) -> Limits:
        return self.test.limits(self._weighed(places))

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        return super().rule(taken, ahead) if ahead else self.test.rule(self._completed(taken), ())

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        return None

    def ordinary(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        return False

    def p_value(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> float | None:
        return None if ahead else self.test.p_value(self._completed(taken), ())

    def power(self, places: Sequence[Place], drift: float) -> float | None:
        return None

    def _weighed(self, places: Sequence[Place]) -> list[Place]:
        first = [Place(1, self.first_weight, self.first_weight)] * (len(places) - 1)
        return [*first, Place(places[-1].number, self.planned, self.planned)]

    def _completed(self, taken: Sequence[Seen]) -> list[Seen]:
        *first, last = taken
        places = self._weighed([look.place for look in taken])
        if first and last.first_z is not None:
            first = [replace(first[0], z=last.first_z, stage_z=last.first_z)]
        return [replace(look, place=p) for look, p in zip([*first, last], places, strict=True)]
