"""Tests by stages of several arms, which hold the family-wise error whichever arms are dropped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from trialstats.adaptive.arms.closure import Intersection, closed_fisher_p_values, closed_test
from trialstats.adaptive.arms.dunnett import correlation
from trialstats.adaptive.arms.resizing import second_stage
from trialstats.adaptive.arms.selection import Seamless
from trialstats.adaptive.zones import pooled_z
from trialstats.procedures.conditional import Conditional
from trialstats.procedures.cumulative import places_of
from trialstats.procedures.looks import Advice, Limits, Outlook, Place, Ruling, Seen
from trialstats.procedures.weighted import InverseNormal, stages_of
from trialstats.results import Floats


@dataclass(frozen=True)
class ClosedInverseNormal(InverseNormal):
    """An arm's outlook has the handicap so far, and none for the other arms in later stages."""

    intersection: Intersection
    ratio: float

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        places = places_of(taken, ahead)
        found = closed_test(
            stages_of(taken),
            self.counts(places),
            self.limits(places).efficacy,
            intersection=self.intersection,
            allocation_ratio=self.ratio,
        )
        adjusted, rejected = found.adjusted_z[:, -1], found.rejected_at > 0
        return replace(super().rule(taken, ahead), adjusted=adjusted, rejected=rejected)

    def power(self, places: Sequence[Place], drift: float) -> float | None:
        return None

    def _upward(self, taken: Sequence[Seen], counts: Sequence[float]) -> Floats:
        stages, test = stages_of(taken), self.intersection
        found = closed_test(stages, counts, intersection=test, allocation_ratio=self.ratio)
        return found.adjusted_z[:, -1].clip(min=-30)


@dataclass(frozen=True)
class ClosedFisher(ClosedInverseNormal):
    """Its adjusted p-value is shown as a z. There is no early rejection, and no outlook."""

    def rule(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Ruling:
        p = closed_fisher_p_values(stages_of(taken), self.intersection, correlation(self.ratio))
        return replace(super().rule(taken, ahead), adjusted=-ndtri(p), rejected=None)

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        return None


@dataclass(frozen=True)
class SecondStageRule:
    max_size: int
    power: float
    futility_power: float
    never_lower: bool


@dataclass(frozen=True)
class BestArm(Conditional):
    """One arm goes on, to the pooled test of Liu (2015) at the planned stages' conditional error.

    Counts are over all arms, and `design` has the subjects of one experimental arm.
    """

    design: Seamless
    resizing: SecondStageRule | None

    staged = True

    def limits(self, places: Sequence[Place]) -> Limits:
        """With no first look there is no selection, and the bound is Dunnett's."""
        limits = super().limits(places)
        design = self.design if len(places) > 1 else replace(self.design, second=0)
        return replace(limits, efficacy=np.append(limits.efficacy[:-1], design.critical_z))

    def required(self, before: Sequence[Seen], final: Seen | Place) -> Floats:
        first = np.nan_to_num(before[0].z)
        needed = self.design.required(first)
        if not (self.resizing and self.resizing.never_lower):
            return needed
        early, late = self._sizes(before[0], final)
        planned = self.design.critical_z - pooled_z(first, 0, early, late)
        return np.asarray(np.maximum(needed, planned * np.sqrt(1 + early / late)))

    def outlook(self, taken: Sequence[Seen], now: Seen, ahead: Sequence[Place]) -> Outlook | None:
        """Of each arm, were it the one to go on. There is none before the first look."""
        if not taken:
            return None
        plain = super().outlook(taken, now, ahead)
        assert plain
        early, late = self._sizes(now, ahead[0])
        return replace(plain, growth=(1 + late / early).T)

    def advice(self, taken: Sequence[Seen], ahead: Sequence[Place]) -> Advice | None:
        best, rule = super().advice(taken, ahead), self.resizing
        if best is None or rule is None:
            return best
        count, share = taken[0].place.count, correlation(self.design.allocation_ratio)
        stage = second_stage(
            self.design,
            np.nan_to_num(np.take_along_axis(taken[0].z, best.arm[:, None], axis=1)[:, 0]),
            max_subjects=math.ceil(max((rule.max_size - count) * share, self.design.second)),
            power=rule.power,
            futility_power=rule.futility_power,
            never_lower=rule.never_lower,
        )
        grows = stage.subjects > math.ceil(self.design.second)
        target = np.clip(count + np.ceil(stage.subjects / share), self.planned, rule.max_size)
        return replace(
            best,
            target=np.where(grows, target, self.planned).astype(np.int64),
            zone=np.select([stage.futile, grows], ["unfavorable", "promising"], "favorable"),
            planned_power=stage.planned_conditional_power,
            new_power=stage.conditional_power,
        )

    def power(self, places: Sequence[Place], drift: float) -> float | None:
        return None

    def _sizes(self, first: Seen, final: Seen | Place) -> tuple[Floats, Floats]:
        share = correlation(self.design.allocation_ratio)
        if isinstance(final, Seen):
            late = final.sizes - first.sizes
        else:
            late = np.full_like(
                first.sizes, (final.count - first.place.count) * share * (1 - share)
            )
        return first.sizes.clip(min=1e-9), late.clip(min=1e-9)
