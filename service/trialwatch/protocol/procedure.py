"""The procedure that a protocol calls for."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from scipy.special import ndtr

from trialstats.adaptive.arms.selection import Seamless
from trialstats.adaptive.error_functions import ErrorFunction
from trialstats.procedures.allocating import Allocator
from trialstats.procedures.conditional import PromisingZone, TwoStage
from trialstats.procedures.cumulative import Cumulative
from trialstats.procedures.followed import FixedFollowUp
from trialstats.procedures.looks import Place
from trialstats.procedures.several_arms import (
    BestArm,
    ClosedFisher,
    ClosedInverseNormal,
    SecondStageRule,
)
from trialstats.procedures.weighted import InverseNormal
from trialwatch.protocol.adaptations import Reestimation
from trialwatch.protocol.bounds import Boundaries
from trialwatch.protocol.design import Design
from trialwatch.protocol.model import Protocol

Procedure = Cumulative


def procedure_of(protocol: Protocol) -> Procedure:
    design, test = protocol.sequential, _test_of(protocol)
    if not protocol.first_stage_days:
        return test
    weight = round((design.first_stage_share or design.timing[0]) * design.looks[-1])
    shared = {field.name: getattr(test, field.name) for field in fields(Cumulative)}
    return FixedFollowUp(**shared, test=test, first_weight=min(max(weight, 1), test.planned - 1))


def _test_of(protocol: Protocol) -> Procedure:
    design, resizing, combination = protocol.sequential, protocol.reestimation, protocol.combination
    arms, ratio = len(protocol.arms) - 1, min(protocol.ratio[1:]) / protocol.ratio[0]
    shared: dict[str, Any] = {
        "solver": Boundaries(design),
        "planned": design.looks[-1],
        "sides": design.sides,
        "binding": design.binding,
        "selects": design.select_best,
    }
    if arms > 1 and combination:
        closed = ClosedFisher if combination == "fisher" else ClosedInverseNormal
        return closed(**shared, intersection=protocol.multiplicity, ratio=ratio)
    if design.select_best:
        first = design.looks[0] * protocol.pair_shares[1]
        second = (design.looks[1] - design.looks[0]) * ratio / (1 + ratio)
        stages = Seamless(arms, first, second, design.alpha, ratio)
        return BestArm(**shared, design=stages, resizing=_second_stage(resizing))
    if combination == "inverse-normal":
        return InverseNormal(**shared)
    if combination:
        return TwoStage(**shared, function=_error_function(design), alpha=design.alpha)
    if resizing and resizing.max_size and resizing.power and resizing.unblinds:
        return PromisingZone(
            **shared,
            looks=len(design.looks),
            max_size=resizing.max_size,
            aim=resizing.power,
            test=resizing.test,
            min_power=resizing.min_conditional_power,
        )
    return Cumulative(**shared | {"solver": Boundaries(design, arms, ratio, protocol.multiplicity)})


def allocator_of(protocol: Protocol) -> Allocator:
    fixed, table = Allocator(protocol.ratio), protocol.randomization
    if table is None:
        return fixed
    return replace(
        fixed,
        higher_is_better=protocol.endpoint.higher_is_better,
        rule=table.rule,
        every=table.update_every,
        control_share=table.control_share,
        min_probability=table.floor(len(protocol.arms)),
        burn_in=table.burn_in,
    )


def at_counts(counts: Sequence[int]) -> list[Place]:
    """Looks from the first on, each taken at its target."""
    return [Place(number, count, count) for number, count in enumerate(counts, start=1)]


def _error_function(design: Design) -> ErrorFunction:
    """The first stage stops where the planned bounds say. Only a binding futility bound counts."""
    assert design.combination
    first = Boundaries(design)(design.looks, (1, 2))
    return ErrorFunction.solve(
        design.combination,
        design.alpha,
        None if design.combination == "circular" else float(ndtr(-first.efficacy[0])),
        float(ndtr(-first.futility[0])) if design.binding else None,
        design.timing[0],
    )


def _second_stage(table: Reestimation | None) -> SecondStageRule | None:
    if not (table and table.max_size and table.power):
        return None
    least = table.min_conditional_power or 0
    return SecondStageRule(table.max_size, table.power, least, table.never_lower_bound)
