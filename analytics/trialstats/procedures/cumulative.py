"""The group sequential test, from which the other procedures differ in some part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from trialstats.procedures.looks import Advice, Limits, Outlook, Place, Ruling, Seen, Solver
from trialstats.results import Floats, or_none
from trialstats.sequential import crossing_probabilities
from trialstats.sequential.stagewise import StagewiseOrdering


@dataclass(frozen=True)
class Cumulative:
    """The z of all the data so far, against bounds at the counts that were reached."""

    solver: Solver
    planned: int  # the final look's target, as the protocol has it
    sides: Literal[1, 2]
    binding: bool
    selects: bool  # the best arm is to go on alone after the first look

    staged: ClassVar[bool] = False  # it needs each stage's own z

    def counts(self, places: Sequence[Place]) -> tuple[int, ...]:
        """Where the bounds are solved. `places` end with the final look."""
        return tuple(place.count for place in places)

    def limits(self, places: Sequence[Place]) -> Limits:
        """The bounds, as far as they do not depend on results."""
        return self.solver(self.counts(places), tuple(place.number for place in places))

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        """Judge the last of the looks taken."""
        limits, now, k = self.limits(places_of(taken, ahead)), taken[-1], len(taken) - 1
        efficacy = np.full_like(now.z, limits.efficacy[k])
        return Ruling(
            z=now.z,
            tested=now.tested,
            efficacy=efficacy,
            futility=limits.futility[k],
            harm=limits.harm[k],
            spent=limits.spent[k],
            no_margin_z=now.no_margin_z,
        )

    def projected(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Floats:
        """The efficacy bounds of the looks ahead of one trial, with a row for each arm or all."""
        return self.limits(places_of(taken, ahead)).efficacy[None, len(taken) :]

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        """`now` is the last look taken, or the data since."""
        futility = self.limits(places_of(taken, ahead)).futility[len(taken) :]
        shape = (now.z.shape[1], len(ahead))
        more = np.array([place.count / now.place.count - 1 for place in ahead])
        return Outlook(
            1 + more * np.broadcast_to(now.pace, now.z.shape).T,
            np.broadcast_to(self.projected(taken, ahead), shape),
            np.broadcast_to(futility, shape),
        )

    def advice(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Advice | None:
        if not (self.selects and len(taken) == 1 and ahead):
            return None
        now = taken[0]
        return Advice(np.where(now.tested & ~np.isnan(now.z), now.z, -np.inf).argmax(axis=1))

    def ordinary(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        """Whether the estimates and intervals of a two-arm group sequential test apply."""
        return len(taken[-1].z[0]) == 1

    def p_value(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> float | None:
        """Of one two-arm trial that ends here and is not ordinary."""
        return None

    def power(self, places: Sequence[Place], drift: float) -> float | None:
        """That of one arm, if nothing is adapted. `drift` is the mean of the last z."""
        limits, counts = self.limits(places), self.counts(places)
        futile = np.isfinite(limits.futility).any()
        found = crossing_probabilities(
            timing=[count / counts[-1] for count in counts],
            efficacy_z=or_none(limits.efficacy),
            futility_z=or_none(limits.futility[:-1]) if futile else None,
            sides=self.sides,
            drift=drift,
        )
        return found.total_upper

    def _stagewise_p(self, taken: Sequence[Seen], ahead: Sequence[Place], z: float) -> float:
        """For a statistic that has the law of the group sequential one at `counts`."""
        places, before = places_of(taken, ahead), len(taken) - 1
        limits = self.limits(places)
        obeyed = self.binding and np.isfinite(limits.futility[:before]).any()
        ordering = StagewiseOrdering.of(
            np.array(self.counts(places)[: before + 1], dtype=float),
            or_none(limits.efficacy[:before]),
            or_none(limits.futility[:before]) if obeyed else None,
            self.sides,
        )
        return ordering.p_value(z)


def places_of(taken: Sequence[Seen], ahead: Sequence[Place]) -> list[Place]:
    return [*(look.place for look in taken), *ahead]
