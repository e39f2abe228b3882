"""Stages combined with the weights of the planned looks (Lehmacher and Wassmer 1999)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.zones import pooled_z
from trialstats.compare.summaries import shares
from trialstats.procedures.cumulative import Cumulative, places_of
from trialstats.procedures.looks import Outlook, Place, Ruling, Seen
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class InverseNormal(Cumulative):
    """It has the null law of a group sequential z at the planned counts, whatever was adapted."""

    staged = True

    def counts(self, places: Sequence[Place]) -> tuple[int, ...]:
        """The final stage has all the weight that is left, however large it turns out."""
        return (*(place.target for place in places[:-1]), self.planned)

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        counts = self.counts(places_of(taken, ahead))[: len(taken)]
        return replace(super().rule(taken, ahead), z=combined(taken, counts))

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        """A bound is restated by what the data still to come must show."""
        plain = super().outlook(taken, now, ahead)
        assert plain
        counts = self.counts(places_of(taken, ahead))
        past, later = counts[: len(taken)], np.array(counts[len(taken) :])
        if not taken or now is not taken[-1]:  # a part of the next stage has a part of its weight
            began, weight = (taken[-1].place.count, past[-1]) if taken else (0, 0)
            share = (now.place.count - began) / (ahead[0].count - began)
            taken, past = [*taken, now], (*past, weight + share * (later[0] - weight))
        count, more = now.place.count, now.place.count * (plain.growth - 1)

        def restated(bounds: Floats, z: Floats) -> Floats:
            needed = (bounds * np.sqrt(later) - z.T * np.sqrt(past[-1])) / np.sqrt(later - past[-1])
            return np.asarray(pooled_z(now.z.T, needed, count, more))

        return Outlook(
            plain.growth,
            restated(plain.efficacy, self._upward(taken, past)),
            restated(plain.futility, combined(taken, past)),
        )

    def ordinary(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        return False

    def p_value(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> float | None:
        return self._stagewise_p(taken, ahead, self.rule(taken, ahead).z.item())

    def _upward(self, taken: Sequence[Seen], counts: Sequence[float]) -> Floats:
        return combined(taken, counts)


def stages_of(taken: Sequence[Seen]) -> Floats:
    """By trial, stage and arm. A stage without information has z = 0, and a dropped arm none."""
    stages = (np.where(s.tested | s.lingering, np.nan_to_num(s.stage_z), np.nan) for s in taken)
    return np.stack([*stages], axis=1)


def combined(taken: Sequence[Seen], counts: Sequence[float]) -> Floats:
    weights = np.sqrt(np.diff(counts, prepend=0) / counts[-1])
    return np.asarray((stages_of(taken) * weights[:, None]).sum(axis=1))


def by_size(z: Floats, sizes: Floats | Integers) -> Floats:
    """Periods, on the last axis, weighed by their subjects of all arms, which no outcome moves."""
    return np.asarray((np.nan_to_num(z) * np.sqrt(shares(sizes))).sum(axis=-1))
