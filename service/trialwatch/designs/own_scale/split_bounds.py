"""A [design] table's bounds on the vaccine arm's cases, exact at whatever counts its looks have."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.procedures.looks import LookBounds, LookSchedule
from trialstats.results import Floats
from trialstats.vaccines.bounds import PosteriorCutoff, SplitLook, SplitRule, solve_split
from trialstats.vaccines.split import exact_z, vaccine_share
from trialwatch.designs.group_sequential.bounds import DesignBounds
from trialwatch.designs.group_sequential.scales import stated_estimate
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.endpoints.posterior_cutoffs import efficacy_cutoff
from trialwatch.errors import InputError
from trialwatch.views.estimates import Crossing

_ROUNDING = 1e-9  # an estimate on its bound crosses it


@dataclass(frozen=True)
class SplitBounds:
    """The bounds on z are those of whole counts, so z crosses just when the count does."""

    table: GroupSequentialTable
    exposure_ratio: float
    null_share: float
    prior: tuple[float, ...]
    posterior_cutoffs: tuple[float | None, ...] | None

    def __call__(self, schedule: LookSchedule) -> LookBounds:
        return _on_z(self, schedule)

    @property
    def even_share(self) -> float:
        """The vaccine arm's share of the cases if it makes no difference. Harm is more."""
        return vaccine_share(0, self.exposure_ratio)

    def solved(
        self, schedule: LookSchedule, cases: Sequence[int] | None = None
    ) -> tuple[list[SplitLook], Floats]:
        """Return each look's efficacy and futility bounds, and the alpha spent by it.

        With `cases`, the looks follow the schedule's rules at those counts instead.
        """
        cases = cases or schedule.counts
        efficacy, futility = _rules(self, schedule)
        if self.table.futility and self.table.futility.estimate:
            fewest = self._fewest_at_estimates("futility", schedule.numbers, cases)
            futility = _z_of(fewest, cases, self.null_share, -math.inf).tolist()
        return solve_split(cases, self.null_share, efficacy, futility, binding=self.table.binding)

    def harm_cases(self, schedule: LookSchedule) -> list[int | None]:
        """Return the fewest vaccine cases that cross for harm: the same test, of the control's."""
        harm = self.table.harm
        if harm is None:
            return [None] * len(schedule.counts)
        if harm.estimate:
            return self._fewest_at_estimates("harm", schedule.numbers, schedule.counts)
        try:
            rules = DesignBounds(self.table).rules(schedule, for_harm=True)
        except InputError as error:
            raise InputError(str(error).replace("efficacy", "harm")) from None
        looks, _ = solve_split(schedule.counts, 1 - self.even_share, rules)
        return [None if look.efficacy is None else look.cases - look.efficacy for look in looks]

    def _fewest_at_estimates(
        self, boundary: Crossing, numbers: Sequence[int], cases: Sequence[int]
    ) -> list[int | None]:
        """Return the fewest vaccine cases whose efficacy is at or below each stated bound."""
        fewest: list[int | None] = []
        for number, count in zip(numbers, cases, strict=True):
            efficacy = stated_estimate(self.table, boundary, number, final=number == numbers[-1])
            if efficacy is None:
                fewest.append(None)
            else:
                share = vaccine_share(efficacy, self.exposure_ratio)
                fewest.append(math.ceil(count * share - _ROUNDING))
        return fewest


@functools.lru_cache(maxsize=256)
def _rules(
    bounds: SplitBounds, schedule: LookSchedule
) -> tuple[Sequence[SplitRule], list[float] | None]:
    """Return each look's rule for efficacy, and its futility bound on z as a normal z has it."""
    normal = DesignBounds(bounds.table)
    futility = None
    if bounds.table.futility and not bounds.table.futility.estimate:
        futility = normal.without_harm(schedule, normal.futility(schedule)).futility.tolist()
    if bounds.posterior_cutoffs is None:
        return normal.rules(schedule), futility
    cutoffs = (
        efficacy_cutoff(bounds.posterior_cutoffs, number, final=number == schedule.numbers[-1])
        for number in schedule.numbers
    )
    return [PosteriorCutoff(bounds.prior, each) if each else math.inf for each in cutoffs], futility


@functools.lru_cache(maxsize=4096)
def _on_z(bounds: SplitBounds, schedule: LookSchedule) -> LookBounds:
    looks, spent = bounds.solved(schedule)
    cases = schedule.counts
    return LookBounds(
        efficacy=_z_of([look.efficacy for look in looks], cases, bounds.null_share, math.inf),
        futility=_z_of([look.futility for look in looks], cases, bounds.null_share, -math.inf),
        harm=_z_of(bounds.harm_cases(schedule), cases, bounds.even_share, -math.inf),
        cumulative_alpha=spent,
    )


def _z_of(
    vaccine_cases: Sequence[int | None], cases: Sequence[int], share: float, absent: float
) -> Floats:
    return np.array(
        [
            absent if count is None or count > total else exact_z(total, share)[count]
            for count, total in zip(vaccine_cases, cases, strict=True)
        ]
    )
