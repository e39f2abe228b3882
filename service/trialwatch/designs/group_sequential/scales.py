"""Bounds on the scales that a charter uses beside z: the nominal p-value and the estimate."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from trialstats.compare.significance import p_value_of
from trialstats.procedures.effect_bounds import EffectBounds
from trialstats.procedures.looks import LookBounds
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.endpoints import Endpoint
from trialwatch.views.estimates import Crossing
from trialwatch.views.looks import ReachedLook
from trialwatch.views.plan import BoundScales
from trialwatch.views.results import Comparison, CriticalValues, StatedBound


def nominal_p(efficacy_z: float | None, sides: int) -> float | None:
    """Return the p-value at an efficacy bound, with the sides of the design."""
    return None if efficacy_z is None else min(sides * float(ndtr(-efficacy_z)), 1.0)


def p_value_name(boundary: Crossing, sides: int) -> str:
    """Return what a nominal p-value of that boundary is the p-value of."""
    if sides == 2 and boundary != "futility":
        return "two-sided nominal p-value"
    return "one-sided nominal p-value" + (" for harm" if boundary == "harm" else "")


def effect_bounds_of(table: GroupSequentialTable, endpoint: Endpoint) -> EffectBounds | None:
    """Return the bounds that are stated on the estimate, if there are any."""

    def as_effects(estimates: tuple[float | None, ...]) -> tuple[float, ...]:
        return tuple(-math.inf if each is None else endpoint.effect_of(each) for each in estimates)

    futility = table.futility.estimate if table.futility else None
    harm = table.harm.estimate if table.harm else None
    if not (futility or harm):
        return None
    return EffectBounds(
        futility=as_effects((*futility, None)) if futility else None,
        harm=as_effects(harm) if harm else None,
        margin=endpoint.margin_effect,
        information_per_count=endpoint.planned_information(),
    )


def stated_estimate(
    table: GroupSequentialTable, boundary: Crossing, number: int, *, final: bool
) -> float | None:
    """Return a look's bound, if the protocol states it on the estimate."""
    stated = table.boundaries.get(boundary)
    return _value_at(stated.estimate, table, number, final=final) if stated else None


def stated_p_values(
    table: GroupSequentialTable, look: ReachedLook, bounds: CriticalValues, found: Comparison
) -> Iterator[StatedBound]:
    """Yield a look's bounds that are stated as nominal p-values, each with the arm's own."""
    stated = table.boundaries
    if table.sides == 2 and (found.z or 0) < 0:  # the two-sided bound is then one for harm
        stated["harm"] = stated.pop("efficacy")
    for boundary, each in stated.items():
        bound = _value_at(each.nominal_p, table, look.number, final=look.final)
        z_bound = bounds.bound(boundary)
        if bound is None or z_bound is None:
            continue
        # After an adaptation, the final bound is no longer the one that was stated.
        if not math.isclose(_p_value(z_bound, boundary, table), bound, rel_tol=1e-6):
            continue
        z = found.held_against(boundary)
        yield StatedBound(
            boundary=boundary,
            scale="nominal_p",
            name=p_value_name(boundary, table.sides),
            bound=bound,
            observed=None if z is None else _p_value(z, boundary, table),
            z=z_bound,
        )


def planned_scales(plan: AnalysisPlan) -> list[BoundScales]:
    """Return each planned look's bounds as a nominal p-value, and roughly as estimates."""
    timings = plan.planned_timings()
    bounds = plan.procedure.bounds(timings)
    scales = []
    for k, timing in enumerate(timings):
        estimates = _estimates_on(plan, bounds, k, timing.count)
        for boundary in estimates:
            stated = stated_estimate(plan.table, boundary, k + 1, final=timing is timings[-1])
            if stated is not None:
                estimates[boundary] = stated
        efficacy_z = float(bounds.efficacy[k]) if np.isfinite(bounds.efficacy[k]) else None
        scales.append(
            BoundScales(
                nominal_p=nominal_p(efficacy_z, plan.table.sides),
                efficacy_estimate=estimates["efficacy"],
                futility_estimate=estimates["futility"],
                harm_estimate=estimates["harm"],
            )
        )
    return scales


def _estimates_on(
    plan: AnalysisPlan, bounds: LookBounds, k: int, count: int
) -> dict[Crossing, float | None]:
    """Return the estimates at a look's bounds, if z is normal with the planned information."""
    endpoint = plan.endpoint

    def on(z: float, scale: Endpoint) -> float | None:
        # The z of a test by stages does not follow from the estimate.
        return None if plan.procedure.uses_stage_z else scale.planned_estimate_at(z, count)

    return {
        "efficacy": on(bounds.efficacy[k], endpoint),
        "futility": on(bounds.futility[k], endpoint),
        "harm": on(bounds.harm[k], endpoint.without_margin()),
    }


def _p_value(z: float, boundary: Crossing, table: GroupSequentialTable) -> float:
    if boundary == "futility":
        return p_value_of(z, 1)
    return p_value_of(-z if boundary == "harm" else z, table.sides)


def _value_at(
    values: tuple[float | None, ...] | None,
    table: GroupSequentialTable,
    number: int,
    *,
    final: bool,
) -> float | None:
    """Return a look's stated value. A final look has that of the planned one, if there is any."""
    place = len(table.looks) if final else number
    return values[place - 1] if values and place <= len(values) else None
