"""Bounds for a statistic whose information does not follow the count of events or subjects.

Alpha is still spent by the count. The looks correlate as the information says (Lan and DeMets
1989). Where no correlation is known, the *safe rule* rejects if the p-value is at most the alpha
newly spent, which holds under any correlation by Bonferroni's inequality.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from trialstats.results import Floats, or_none
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.observed import ObservedBoundaries
from trialstats.sequential.spending import Rule, SpendTo, z_of_tail

_LEAST_GROWTH = 1.0001


def has_grown(information: float, most_so_far: float) -> bool:
    """Whether a look has more information than every look before it."""
    return information > most_so_far * _LEAST_GROWTH


def shared_information(
    by_arm: Mapping[int, float], earlier: Sequence[tuple[float | None, Sequence[float | None]]]
) -> float:
    """The information of a look, from that of the arms that it tests, which share its bounds.

    It grows as their sum does. `earlier` has each earlier look's, and that of each of its arms.
    """
    for shared, by_arm_then in reversed(earlier):
        then = [by_arm_then[arm] or 0.0 for arm in by_arm]
        if shared and then and all(then):
            return shared * (sum(by_arm.values()) / sum(then))
    return sum(by_arm.values()) / max(len(by_arm), 1)


def growing_information(counts: Sequence[int], information: Sequence[float | None]) -> Floats:
    """Each look's information, or NaN where it has not grown.

    Where it is not known, as at a look still ahead, it is in proportion to the count.
    """
    known = (each / count for each, count in zip(information, counts, strict=True) if each)
    per_count = next(known, 1.0)
    growing = np.full(len(counts), np.nan)
    most = 0.0
    for look, (count, stated) in enumerate(zip(counts, information, strict=True)):
        amount = per_count * count if stated is None else stated
        if stated is None or has_grown(amount, most):
            growing[look] = most = amount
            per_count = amount / count
    return growing


def bounds_by_information(
    design: SequentialDesign,
    by_count: ObservedBoundaries,
    information: Floats,
    *,
    skips: bool,
    arms: int = 1,
) -> ObservedBoundaries:
    """The efficacy bounds that spend what `by_count` does, at another correlation.

    A look whose information is NaN takes the safe rule. With `skips`, an interim one is not tested
    instead, and its alpha goes to the next. Futility bounds stay as they are, and so do the interim
    bounds of a family that does not spend. `arms` is how many share the design's alpha.
    """
    looks = len(information)
    planned = [math.inf if z is None else z for z in by_count.efficacy_z]
    to_spend = np.array(by_count.cumulative_alpha) / design.sides
    futility = [-math.inf if z is None else z for z in by_count.futility_z or ()]
    futility += [-math.inf] * (looks - len(futility))

    efficacy = np.full(looks, math.inf)
    spent = np.zeros(looks)  # by each look alone, on one side
    correlated: list[int] = []
    rules: list[Rule] = []

    def solve_correlated() -> None:
        if not correlated:
            return
        fractions = information[correlated] / information[correlated[-1]]
        lower, upper = design.solve(fractions, rules, [futility[k] for k in correlated], 0.0)
        efficacy[correlated] = upper
        spent[correlated] = design.alpha_by_look(fractions, lower, upper) / design.sides

    by_safe_rule = 0.0
    for look in range(looks):
        is_final = by_count.final and look == looks - 1
        is_stated = math.isinf(planned[look]) or _is_stated(design, final=is_final)
        if not math.isnan(information[look]):
            is_kept = is_stated or not (design.efficacy.spends or is_final)
            correlated.append(look)
            rules.append(planned[look] if is_kept else SpendTo(to_spend[look] - by_safe_rule))
        elif is_final or not skips:
            solve_correlated()
            newly_spent = to_spend[look] - spent.sum()
            efficacy[look] = planned[look] if is_stated else z_of_tail(newly_spent / arms)
            spent[look] = arms * ndtr(-efficacy[look])
            by_safe_rule += spent[look]
    solve_correlated()

    cumulative = np.cumsum(spent) * design.sides
    is_rounding = np.isclose(cumulative, design.alpha, rtol=1e-5, atol=0)
    futility_z = None
    if by_count.futility_z is not None:
        futility_z = or_none(np.minimum(futility, efficacy)[: len(by_count.futility_z)])
    return ObservedBoundaries(
        timing=by_count.timing,
        efficacy_z=or_none(efficacy),
        futility_z=futility_z,
        cumulative_alpha=tuple(np.where(is_rounding, design.alpha, cumulative).tolist()),
        final=by_count.final,
    )


def _is_stated(design: SequentialDesign, *, final: bool) -> bool:
    """Whether a look's bound is a number that the design gives outright."""
    if final:
        return design.efficacy.z is not None and not design.final_spends_rest
    return design.efficacy.z is not None or design.efficacy.family == "haybittle-peto"
