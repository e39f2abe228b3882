"""Procedures whose final bound depends on the last interim look.

Each fixes what the z of the data after that look must be, so the type I error holds at any size
(Proschan and Hunsberger 1995). That is then shown as a bound on the z of both parts pooled.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from trialstats.adaptive.error_functions import ErrorFunction
from trialstats.adaptive.zones import Rule, Test, pooled_z
from trialstats.procedures.cumulative import Cumulative, places_of
from trialstats.procedures.looks import Advice, Limits, Outlook, Place, Ruling, Seen
from trialstats.procedures.weighted import stages_of
from trialstats.results import Floats


@dataclass(frozen=True)
class Conditional(Cumulative, ABC):
    """A final look with none before it is an ordinary test."""

    @abstractmethod
    def required(self, before: Sequence[Seen], final: Seen | Place) -> Floats: ...

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        ruling = super().rule(taken, ahead)
        if not self._adapted(taken, ahead):
            return ruling
        *before, now = taken
        first, sizes = np.nan_to_num(before[-1].z), self._sizes(before[-1], now)
        z = pooled_z(first, stages_of([now])[:, 0], *sizes) if self.staged else now.z
        bound = pooled_z(first, self.required(before, now), *sizes)
        return replace(ruling, z=np.asarray(z), efficacy=np.asarray(bound))

    def projected(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Floats:
        if not taken or len(ahead) != 1:
            return super().projected(taken, ahead)
        first, sizes = np.nan_to_num(taken[-1].z), self._sizes(taken[-1], ahead[0])
        return np.asarray(pooled_z(first, self.required(taken, ahead[0]), *sizes)).T

    def ordinary(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        return not self.staged and not self._adapted(taken, ahead)

    def _adapted(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        return len(taken) > 1 and not ahead

    def _sizes(self, first: Seen, final: Seen | Place) -> tuple[Floats | float, Floats | float]:
        return first.place.count, _place(final).count - first.place.count


@dataclass(frozen=True)
class PromisingZone(Conditional):
    """The size may grow at the last interim look (Mehta and Pocock 2011)."""

    looks: int
    max_size: int
    aim: float
    test: Test
    min_power: float | None

    def counts(self, places: Sequence[Place]) -> tuple[int, ...]:
        counts = super().counts(places)
        return (*counts[:-1], self.planned) if self._passed(places[:-1]) else counts

    def zones(self, before: Sequence[Place], final: Place) -> Rule:
        *_, early, last = self.limits([*before, final]).efficacy
        sizes = before[-1].count, self.planned, self.max_size
        return Rule(*sizes, last, early, self.aim, self.test, self.min_power)

    def required(self, before: Sequence[Seen], final: Seen | Place) -> Floats:
        rule, first = self.zones(places_of(before, ()), _place(final)), before[-1]
        return rule.required(np.nan_to_num(first.z), _place(final).count - first.place.count)

    def projected(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Floats:
        if self._passed(places_of(taken, ())):
            return super().projected(taken, ahead)
        return Cumulative.projected(self, taken, ahead)

    def advice(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Advice | None:
        if not (ahead and self._passed(places_of(taken, ()))):
            return None
        rule, z = self.zones(places_of(taken, ()), ahead[0]), np.nan_to_num(taken[-1].z[:, 0])
        more = np.ceil(rule.more(z) - 1e-9)
        return Advice(
            arm=np.zeros(len(z), dtype=np.int64),
            target=(rule.interim_size + more).astype(np.int64),
            zone=rule.zones(z),
            planned_power=rule.powers(z, rule.planned_more),
            new_power=rule.powers(z, more),
        )

    def p_value(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> float | None:
        """That of the weighted statistic, less whatever more the conventional test asks."""
        ruling, (*before, now) = self.rule(taken, ahead), taken
        rule = self.zones(places_of(before, ()), now.place)
        more = now.place.count - rule.interim_size
        lead = (ruling.z - ruling.efficacy).item() * math.sqrt(now.place.count / more)
        z = rule.final_bound + lead * math.sqrt(rule.planned_more / self.planned)
        return self._stagewise_p(taken, ahead, z)

    def _adapted(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> bool:
        return not ahead and self._passed(places_of(taken[:-1], ()))

    def _passed(self, before: Sequence[Place]) -> bool:
        return bool(before) and before[-1].number == self.looks - 1


@dataclass(frozen=True)
class TwoStage(Conditional):
    """Two arms and two stages under a conditional error function, such as Fisher's."""

    function: ErrorFunction
    alpha: float

    staged = True

    def counts(self, places: Sequence[Place]) -> tuple[int, ...]:
        return (*(place.target for place in places[:-1]), self.planned)

    def limits(self, places: Sequence[Place]) -> Limits:
        limits, early = super().limits(places), self.function.efficacy_p
        if len(places) == 1:
            return limits
        efficacy = np.array([-ndtri(early), np.inf])
        return replace(limits, efficacy=efficacy, spent=np.array([early, self.alpha]))

    def required(self, before: Sequence[Seen], final: Seen | Place) -> Floats:
        first = np.nan_to_num(before[0].z)
        return self.function.required(first[:, 0])[:, None]

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        return super().outlook(taken, now, ahead) if taken else None

    def p_value(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> float | None:
        first, *second = ndtr(-stages_of(taken)).ravel().tolist()
        return self.function.p_value(first, *second) if second else float(first)

    def power(self, places: Sequence[Place], drift: float) -> float | None:
        if len(places) == 1:
            return super().power(places, drift)
        share = places[0].count / places[1].count
        first, second = drift * np.sqrt([share, 1 - share])
        early = float(ndtr(first + ndtri(self.function.efficacy_p)))
        futile = min(self.function.futility_p, float(ndtr(-self.limits(places).futility[0])))
        return min(early + replace(self.function, futility_p=futile).passing(first, second)[0], 1)


def _place(look: Seen | Place) -> Place:
    return look.place if isinstance(look, Seen) else look
