"""The procedure that a protocol calls for."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from scipy.special import ndtr

from trialstats.adaptive.arms.selection import SelectionDesign
from trialstats.adaptive.error_functions import ConditionalErrorFunction
from trialstats.procedures.allocator import Allocator
from trialstats.procedures.best_arm import BestArmTest, SecondStageRule
from trialstats.procedures.closed_combination import (
    ClosedFisherTest,
    ClosedInverseNormalTest,
)
from trialstats.procedures.fixed_follow_up import FixedFollowUpTest
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.inverse_normal import InverseNormalTest
from trialstats.procedures.looks import LookTiming
from trialstats.procedures.promising_zone import PromisingZoneTest
from trialstats.procedures.two_stage import TwoStageTest
from trialwatch.protocol.adaptations import ReestimationTable
from trialwatch.protocol.bounds import Boundaries
from trialwatch.protocol.design import GroupSequentialTable
from trialwatch.protocol.model import Protocol

Procedure = GroupSequentialTest


def procedure_of(protocol: Protocol) -> Procedure:
    design, test = protocol.sequential, _test_of(protocol)
    if not protocol.first_stage_days:
        return test
    weight = round((design.first_stage_share or design.timing[0]) * design.looks[-1])
    shared = {field.name: getattr(test, field.name) for field in fields(GroupSequentialTest)}
    return FixedFollowUpTest(
        **shared, combination=test, first_stage_count=min(max(weight, 1), test.planned_count - 1)
    )


def _test_of(protocol: Protocol) -> Procedure:
    design, resizing, combination = protocol.sequential, protocol.reestimation, protocol.combination
    arms, ratio = len(protocol.arms) - 1, min(protocol.ratio[1:]) / protocol.ratio[0]
    shared: dict[str, Any] = {
        "solver": Boundaries(design),
        "planned_count": design.looks[-1],
        "sides": design.sides,
        "binding": design.binding,
        "selects_best_arm": design.select_best,
    }
    if arms > 1 and combination:
        closed = ClosedFisherTest if combination == "fisher" else ClosedInverseNormalTest
        return closed(**shared, intersection=protocol.multiplicity, allocation_ratio=ratio)
    if design.select_best:
        first = design.looks[0] * protocol.pair_shares[1]
        second = (design.looks[1] - design.looks[0]) * ratio / (1 + ratio)
        stages = SelectionDesign(arms, first, second, design.alpha, ratio)
        return BestArmTest(**shared, design=stages, resizing=_second_stage(resizing))
    if combination == "inverse-normal":
        return InverseNormalTest(**shared)
    if combination:
        return TwoStageTest(**shared, error_function=_error_function(design), alpha=design.alpha)
    if resizing and resizing.max_size and resizing.power and resizing.unblinds:
        return PromisingZoneTest(
            **shared,
            look_count=len(design.looks),
            max_size=resizing.max_size,
            target_power=resizing.power,
            final_test=resizing.test,
            min_conditional_power=resizing.min_conditional_power,
        )
    return GroupSequentialTest(
        **shared | {"solver": Boundaries(design, arms, ratio, protocol.multiplicity)}
    )


def allocator_of(protocol: Protocol) -> Allocator:
    fixed, table = Allocator(protocol.ratio), protocol.randomization
    if table is None:
        return fixed
    return replace(
        fixed,
        higher_is_better=protocol.endpoint.higher_is_better,
        rule=table.rule,
        update_every=table.update_every,
        control_share=table.control_share,
        min_probability=table.floor(len(protocol.arms)),
        burn_in=table.burn_in,
    )


def at_counts(counts: Sequence[int]) -> list[LookTiming]:
    """Looks from the first on, each taken at its target."""
    return [LookTiming(number, count, count) for number, count in enumerate(counts, start=1)]


def _error_function(design: GroupSequentialTable) -> ConditionalErrorFunction:
    """The first stage stops where the planned bounds say. Only a binding futility bound counts."""
    assert design.combination
    first = Boundaries(design)(design.looks, (1, 2))
    return ConditionalErrorFunction.solve(
        design.combination,
        design.alpha,
        None if design.combination == "circular" else float(ndtr(-first.efficacy[0])),
        float(ndtr(-first.futility[0])) if design.binding else None,
        design.timing[0],
    )


def _second_stage(table: ReestimationTable | None) -> SecondStageRule | None:
    if not (table and table.max_size and table.power):
        return None
    least = table.min_conditional_power or 0
    return SecondStageRule(table.max_size, table.power, least, table.never_lower_bound)
