"""Power and sample size at the planned effect. Nothing here uses the results."""

import math
from collections.abc import Iterator, Sequence

from trialstats.procedures.looks import LookTiming
from trialstats.roots import root_near
from trialwatch.designs.design import PlannedPower
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.wording import percent

DEFAULT_POWER = 0.9


def planned_power(plan: AnalysisPlan, design_warnings: Sequence[str]) -> PlannedPower:
    power = power_at(plan, plan.planned_timings()[-1].count)
    aimed_at = plan.table.power or DEFAULT_POWER
    return PlannedPower(
        power=power,
        aimed_at=aimed_at,
        count_needed=count_needed(plan, aimed_at),
        needs_simulation=drift_for(plan, aimed_at) is None,
        warnings=(*design_warnings, *power_warnings(plan, power)),
    )


def power_at(plan: AnalysisPlan, count: int) -> float | None:
    """Return the power if the planned looks before a count are taken, and that one is final."""
    drift = _planned_drift(plan, count)
    if drift is None:
        return None
    return plan.procedure.power(timings_ending_at(plan, count), drift)


def timings_ending_at(plan: AnalysisPlan, count: int) -> list[LookTiming]:
    """Return the planned looks before a count, and a final one at it."""
    before = [timing for timing in plan.planned_timings()[:-1] if timing.count < count]
    return [*before, LookTiming(len(before) + 1, count, count)]


def drift_for(plan: AnalysisPlan, power: float) -> float | None:
    """Return the mean of the last z at which the design has a power, if a formula gives it."""
    timings = plan.planned_timings()
    if plan.procedure.power(timings, 0) is None:
        return None
    return root_near(
        lambda drift: (plan.procedure.power(timings, drift) or 0) - power, 3.0, 0.5, 30
    )


def count_needed(plan: AnalysisPlan, power: float) -> int | None:
    """Return the final look's count for a power. None if the plan expects no benefit."""
    drift = drift_for(plan, power)
    alpha = plan.table.alpha / plan.table.sides
    if drift is None or plan.endpoint.drift_if_sized_for(1, alpha) is None:
        return None

    def excess(log_count: float) -> float:
        return (plan.endpoint.drift_if_sized_for(math.exp(log_count), alpha) or 0) - drift

    log_count = root_near(excess, 5.0, 0.5, 15)
    return None if log_count is None else math.ceil(math.exp(log_count) - 1e-6)


def _planned_drift(plan: AnalysisPlan, count: float) -> float | None:
    return plan.endpoint.planned_drift(count, plan.table.alpha / plan.table.sides)


def power_warnings(plan: AnalysisPlan, power: float | None) -> Iterator[str]:
    table = plan.table
    planned = plan.endpoint.design_estimate
    if planned is not None and plan.endpoint.effect_of(planned) <= 0:
        if plan.endpoint.margin_effect < 0:
            yield "The planned effect is not beyond the margin, so no size has the power."
        else:
            yield (
                "The planned effect is no benefit, so no size has the power. "
                "Check higher_is_better."
            )
    elif table.power and power is not None and power < table.power - 0.005:
        yield f"The power is {percent(power)}, and the design states {percent(table.power)}."
