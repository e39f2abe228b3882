"""The `sample-size-vaccine` calculator, and the search for the cases that give a power."""

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Number, Probability, checked
from trialstats.compare.significance import OneSidedAlpha
from trialstats.errors import InputError
from trialstats.planning.sizing import WantedPower
from trialstats.results import Floats, Result
from trialstats.sequential import Boundary
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.observed import observed_rules
from trialstats.sequential.schedule import Looks, Timing, planned_timing
from trialstats.sequential.spending import Rule, SpendTo
from trialstats.vaccines.bounds import SplitLook, SplitPaths, solve_split, success_probability
from trialstats.vaccines.split import MOST_CASES, ExposureRatio, NullEfficacy, vaccine_share

_MOST_CASES_SOUGHT = 20_000
_WIDEST_SCAN = 1000


class VaccineSize(Result):
    """Exact power does not rise steadily. From `stable_cases` on, it stays at what was asked.

    Subjects need an `attack_rate`, and are not rounded.
    """

    cases: int
    power: float
    attained_alpha: float
    look_cases: tuple[int, ...]
    efficacy_cases: tuple[int | None, ...]
    stable_cases: int | None
    subjects: float | None
    control_subjects: float | None
    treatment_subjects: float | None


@checked
def sample_size_vaccine(
    *,
    vaccine_efficacy: Annotated[Number, Field(ge=-99, le=1, description="The efficacy to detect.")],
    null_efficacy: NullEfficacy = 0.0,
    power: WantedPower = None,
    cases: Annotated[
        Annotated[Count, Field(le=MOST_CASES)] | None,
        Field(description="In both arms, to get the power."),
    ] = None,
    alpha: OneSidedAlpha = 0.025,
    allocation_ratio: Annotated[
        ExposureRatio, Field(description="Subjects, vaccine over control.")
    ] = 1.0,
    attack_rate: Annotated[
        Annotated[Probability, Field(ge=1e-9)] | None,
        Field(description="The share of controls who become cases during follow-up."),
    ] = None,
    dropout: Annotated[
        Number, Field(ge=0, lt=1, description="The share of subjects who cannot be evaluated.")
    ] = 0.0,
    efficacy: Annotated[Boundary | None, Field(description="The boundary, with looks.")] = None,
    timing: Timing = None,
    looks: Looks = None,
) -> VaccineSize:
    """The cases for the exact test of their split and the subjects who yield them, or the power.

    Chan and Bohidar (1998). `cases` is the least number that has the power.
    """
    if (power is None) == (cases is None):
        raise InputError("power: is required, or cases, but not both.")
    has_looks = timing is not None or looks is not None
    if has_looks != (efficacy is not None):
        raise InputError("efficacy: goes with timing or looks. Give both for interim analyses.")
    planned = planned_timing(timing, looks) if has_looks else np.ones(1)
    fractions = planned.tolist()
    design = efficacy and SequentialDesign(efficacy, alpha, 1, None, binding=False, power=None)
    null_share = vaccine_share(null_efficacy, allocation_ratio)
    share = vaccine_share(vaccine_efficacy, allocation_ratio)

    def bounds_at(count: int) -> tuple[list[SplitLook], Floats]:
        counts = looks_in_proportion(fractions, count)
        rules: Sequence[Rule] = [SpendTo(alpha)]
        if design:
            rules = observed_rules(design, np.array(counts) / count, planned, final=True).efficacy
        return solve_split(counts, null_share, rules)

    def power_at(count: int) -> float:
        return success_probability(SplitPaths.start(share), bounds_at(count)[0])

    stable = None
    if cases is None:
        if vaccine_efficacy <= null_efficacy:
            raise InputError("vaccine_efficacy: must be above null_efficacy to have any power.")
        needed = cases_needed(power_at, power or 0, null_share, len(planned))
        if needed is None:
            raise InputError(f"power: needs more than {_MOST_CASES_SOUGHT:,} cases.")
        cases, stable = needed
    if cases < len(planned):
        raise InputError(f"cases: must be at least {len(planned)}, one for each look.")
    control = None
    if attack_rate is not None:
        control = cases * (1 - share) / (attack_rate * (1 - dropout))
    bounds, spent = bounds_at(cases)
    return VaccineSize(
        cases=cases,
        power=power_at(cases),
        attained_alpha=spent[-1],
        look_cases=tuple(look.cases for look in bounds),
        efficacy_cases=tuple(look.efficacy for look in bounds),
        stable_cases=stable,
        subjects=control and control * (1 + allocation_ratio),
        control_subjects=control,
        treatment_subjects=control and control * allocation_ratio,
    )


def cases_needed(
    power_at: Callable[[int], float], power: float, null_share: float, looks: int
) -> tuple[int, int] | None:
    """The least count that has the power, and the least from which all have it. None if too many.

    Power is a sawtooth in the count. Bisection finds one tooth, and those near it are scanned.
    """
    has_power = functools.cache(lambda count: power_at(count) >= power)
    enough = looks
    while not has_power(enough):
        if enough >= _MOST_CASES_SOUGHT:
            return None
        enough = min(2 * enough, _MOST_CASES_SOUGHT)
    found = bisect.bisect_left(range(enough), True, lo=looks, key=has_power)
    variance = null_share * (1 - null_share)
    reach = min(math.ceil(2 * math.sqrt(found / variance) + 2 / variance), _WIDEST_SCAN)
    near = range(max(found - reach, looks), found + reach + 1)
    least = next(count for count in near if has_power(count))
    last_short = max((count for count in near if not has_power(count)), default=least - 1)
    return least, last_short + 1


def looks_in_proportion(fractions: Sequence[float], cases: int) -> list[int]:
    """The nearest whole counts to those fractions of the cases, each above the one before."""
    counts: list[int] = []
    for k, fraction in enumerate(fractions):
        least = counts[-1] + 1 if counts else 1
        most = cases - (len(fractions) - 1 - k)
        counts.append(min(max(math.floor(fraction * cases + 0.5), least), most))
    return counts
