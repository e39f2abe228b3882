"""A protocol and its plan, as the simulator takes them."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from trialstats.simulation.inputs import BlindedResizingRule, Scenario, SimulationInputs
from trialwatch.blinded.resizing import advised, inflation_of
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.course import dropout_hazard
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.procedure import allocator_of, procedure_of

_NEEDED = {"survival": "control_median_days", "binary": "control_rate", "continuous": "sd"}
_MOST_SUBJECTS = 1_000_000
_MOST_GROWTH = 4  # of a blinded re-estimation that states no limit


def setting_of(
    protocol: Protocol, estimates: Sequence[float] = (), trend: float = 0
) -> SimulationInputs:
    """`estimates` are the true effects, of each arm or of all; by default, the plan's."""
    endpoint, table = endpoint_of(protocol), protocol.reestimation
    looks, margin = protocol.sequential.looks, protocol.endpoint.margin or 0
    world = _world(protocol, estimates, trend)
    setting = SimulationInputs(
        scenario=world,
        procedure=procedure_of(protocol),
        allocator=allocator_of(protocol),
        look_targets=looks,
        benefit_sign=1 if endpoint.estimate_of(1) > endpoint.estimate_of(0) else -1,
        margin=math.log(margin or 1) if world.endpoint == "survival" else margin,
        stratified=bool(protocol.endpoint.strata) or protocol.by_stages,
        max_target=(table.max_size if table and table.unblinds else None) or looks[-1],
        fixed_period_weights=protocol.fixed_period_weights,
        harm_without_margin=protocol.tests_harm_apart,
        blinded_resizing=_blinded_rule(protocol, world),
    )
    if setting.max_subjects > _MOST_SUBJECTS:
        raise InputError(f"plan.subjects: at most {_MOST_SUBJECTS:,} can be simulated in a trial.")
    return setting


def _world(protocol: Protocol, estimates: Sequence[float], trend: float) -> Scenario:
    plan, kind, arms = protocol.plan, protocol.endpoint.kind, len(protocol.arms) - 1
    planned = endpoint_of(protocol).design_estimate
    names = ["subjects", "enrollment_days", _NEEDED[kind]]
    lacking = [f"plan.{name}" for name in names if getattr(plan, name) is None]
    if not estimates and planned is None:
        lacking.append("an effect, in the plan or as an option")
    if lacking or not (plan.subjects and plan.enrollment_days):
        raise InputError(f"A simulation needs {', '.join(lacking)}.")
    if len(estimates) not in (0, 1, arms):
        raise InputError(f"Give one effect for all experimental arms, or {arms}, one for each.")
    effects = np.broadcast_to(np.array(estimates or [planned or 0]), arms)
    if kind == "survival":
        if not ((effects >= 1e-3) & (effects <= 1e3)).all() or not abs(trend) <= 10:
            raise InputError("A hazard ratio must be from 0.001 to 1000, and a trend within 10.")
        levels = math.log(2) / (plan.control_median_days or 1) * np.array([1, *effects])
    else:
        levels = (plan.control_rate or 0) + np.array([0, *effects])
        ends = np.append(levels, levels + trend)
        if kind == "binary" and not ((ends >= 0) & (ends <= 1)).all():
            raise InputError("With that effect and trend, a rate would be outside 0 to 1.")
        if kind == "continuous" and not (np.abs(ends) <= 1000 * (plan.sd or 1)).all():
            raise InputError("The effect and the trend must be within 1000 times plan.sd.")
    return Scenario(
        endpoint=kind,
        arm_parameters=tuple(levels.tolist()),
        subjects=plan.subjects,
        enrollment_days=plan.enrollment_days,
        sd=plan.sd or 1,
        trend=trend,
        dropout_hazard=dropout_hazard(plan),
        outcome_delay=(protocol.endpoint.outcome_days or 1) - 1,
        max_follow_up=protocol.endpoint.max_follow_up_days or math.inf,
    )


def _blinded_rule(protocol: Protocol, world: Scenario) -> BlindedResizingRule | None:
    """The advice is followed once, when it first appears, if the design is not yet frozen."""
    table, endpoint, looks = protocol.reestimation, endpoint_of(protocol), protocol.design.looks
    survival = world.endpoint == "survival"
    if table is None or table.unblinds or table.after >= looks[0]:
        return None
    grid = np.geomspace(0.1, 10, 200) * (np.mean(world.arm_parameters) if survival else world.sd)
    factors, inflation = {}, inflation_of(protocol)
    for pooled in np.linspace(0.0025, 0.9975, 200) if world.endpoint == "binary" else grid:
        with suppress(InputError):
            needed = endpoint.needed(pooled, world.dropout_hazard, inflation)
            size = advised(protocol, needed, table.after)
            factors[pooled] = min(size / (world.subjects if survival else looks[-1]), _MOST_GROWTH)
    if not factors:
        return None
    return BlindedResizingRule(table.after, np.array([*factors]), np.array([*factors.values()]))
