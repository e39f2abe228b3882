"""Protocols whose parts are each sound, and do not hold the type I error together."""

import math
from collections.abc import Iterator
from typing import get_args

from trialstats.adaptive.zones import checked_zone_rule
from trialstats.allocation.rules import check_min_probability
from trialstats.errors import InputError
from trialstats.procedures.promising_zone import PromisingZoneTest
from trialwatch.protocol.early_refusals import early_refusals
from trialwatch.protocol.model import Protocol
from trialwatch.protocol.procedure import at_counts, procedure_of
from trialwatch.protocol.recipients import OpenType

Refusal = tuple[str, str]  # the key, and why

_AT_RISK = (
    "Otherwise subjects of the first stage would still be at risk, and what was seen of them "
    "would leak into the second stage's statistic."
)
_MARGIN_IN_SURVIVAL = (
    "cannot go with a margin for survival: no test that we have then holds the type I error. Keep "
    'the ratio fixed. A trial that already runs with period_weights = "efficient" may state that.'
)


def refusals(protocol: Protocol) -> list[Refusal]:
    checks, last = [_adaptive_ratios, _several_arms, _stages, _resizing], _unsolved
    if not protocol.is_sequential:
        checks, last = [early_refusals], _unruled
    found = [*_of_any_design(protocol)] or [each for check in checks for each in check(protocol)]
    return found or [*last(protocol)]


def _of_any_design(protocol: Protocol) -> Iterator[Refusal]:
    fewest, most = protocol.design.fewest_arms, protocol.design.most_arms
    if not fewest <= len(protocol.arms) <= most:
        count = f"from {fewest} to {most}" if fewest < most else str(most)
        yield "arms", f"this kind of design has {count}."
    if protocol.is_sequential and protocol.open_label:
        yield "open_label", "is for early-phase designs. Interim comparisons stay closed even so."
    if protocol.is_sequential and protocol.sequential.sides == 2 and protocol.endpoint.margin:
        yield "design", "sides must be 1, since the endpoint has a margin."
    for k, each in enumerate(protocol.recipients):
        barred = set(each.types or ()) - set(get_args(OpenType))
        if each.audience == "open" and barred and not protocol.open_label:
            yield f"recipients.{k}", f"an open recipient cannot be sent {min(barred)}."


def _unruled(protocol: Protocol) -> Iterator[Refusal]:
    try:
        protocol.design.check_sizes(protocol.design.looks)
    except InputError as error:
        yield _keyed("design", error)


def _adaptive_ratios(protocol: Protocol) -> Iterator[Refusal]:
    design, table = protocol.sequential, protocol.randomization
    if table is None:
        return
    if protocol.reestimation:
        yield "reestimation", "cannot go with [randomization]: its formulas need a fixed ratio."
    if design.multiplicity == "dunnett" or (design.select_best and not protocol.combination):
        why = "Dunnett's tests and bounds rely on a fixed ratio, which [randomization] changes."
        yield "design.multiplicity", f"{why} Leave it out."
    if protocol.endpoint.margin and table.rule.family == "acceleration":
        yield "randomization.rule", "acceleration looks for superiority, and there is a margin."
    try:
        table.rule.check(protocol.endpoint.kind)
        check_min_probability(
            len(protocol.arms), table.control_share, table.floor(len(protocol.arms))
        )
    except InputError as error:
        yield _keyed("randomization", error)
    if protocol.endpoint.margin and protocol.fixed_period_weights and not protocol.combination:
        yield "randomization", _MARGIN_IN_SURVIVAL
    if table.update_every is None and len(design.looks) == 1:
        yield "randomization.update_every", "is required, since there is no interim look."


def _several_arms(protocol: Protocol) -> Iterator[Refusal]:
    design, stagewise = protocol.sequential, protocol.combination or protocol.sequential.select_best
    if len(protocol.arms) == 2:
        for name in ("multiplicity", "select_best"):
            if getattr(design, name):
                yield f"design.{name}", "is for three arms or more."
        return
    if protocol.combination in ("circular", "constant"):
        yield "design.combination", "must be inverse-normal or fisher, with several arms."
    if stagewise and (design.sides == 2 or design.binding):
        why = "A test by stages of several arms has one side, and no binding futility bound."
        yield "design", why
    if stagewise and protocol.multiplicity == "dunnett" and len(set(protocol.ratio[1:])) > 1:
        yield "ratio", "must be the same for every experimental arm, for Dunnett's test."
    unsuited = design.select_best or design.multiplicity == "simes"
    if unsuited and not protocol.combination and design.multiplicity not in (None, "dunnett"):
        yield "design.multiplicity", f"{design.multiplicity} needs design.combination here."
    no_early_stop = protocol.combination == "fisher" or (stagewise and not protocol.combination)
    if no_early_stop and design.stops_early:
        yield "design.efficacy", "must be left out: this test rejects at the final look alone."
    by_bounds = not stagewise and protocol.multiplicity == "dunnett"
    if by_bounds and design.futility and design.futility.z is None:
        yield "design.futility", 'must be fixed, unless multiplicity = "bonferroni".'


def _stages(protocol: Protocol) -> Iterator[Refusal]:
    design = protocol.sequential
    key = "design.select_best" if design.select_best else "design.combination"
    if protocol.endpoint.kind == "survival" and protocol.by_stages:
        yield from _survival_by_stages(protocol, key)
    elif design.first_stage_share:
        yield "design.first_stage_share", "is for a combination test of a survival endpoint."
    two_stage = design.select_best or design.combination not in (None, "inverse-normal")
    if two_stage and (len(design.looks) != 2 or design.sides == 2):
        yield key, "needs two looks and one side."
    if (protocol.combination or design.select_best) and design.looks_taken:
        yield "design.looks_taken", "cannot be used: this test needs the result of every stage."
    if design.combination == "circular" and (design.stops_early or not design.binding):
        yield key, "circular sets its own efficacy bound, and its futility bound binds."


def _survival_by_stages(protocol: Protocol, key: str) -> Iterator[Refusal]:
    design = protocol.sequential
    if not (protocol.first_stage_days and design.combination in ("inverse-normal", "fisher")):
        needs = "endpoint.max_follow_up_days, and the inverse-normal or fisher combination"
        yield key, f"for survival needs {needs}. {_AT_RISK}"
    elif len(design.looks) != 2 or design.stops_early or design.binding or design.sides == 2:
        why = "The first stage is not complete at its look."
        yield key, f"for survival needs two looks, one side, and no efficacy or binding. {why}"
    if protocol.randomization:
        yield key, "cannot go with [randomization], for survival."


def _resizing(protocol: Protocol) -> Iterator[Refusal]:
    design, table, key = protocol.sequential, protocol.reestimation, "reestimation.method"
    if table is None:
        return
    if table.method == "seamless" and (design.combination or not design.select_best):
        yield key, "seamless needs design.select_best, without a combination."
    if table.method != "seamless" and len(protocol.arms) > 2:
        yield key, f"{table.method} is for two arms: choosing among more would bias it."
    if not table.unblinds:
        yield from _blinded(protocol)
        return
    if (interim := len(design.looks) - 1) == 0 or table.look not in (None, interim):
        why = "a later interim look would not hold its level after a change of size"
        yield "reestimation.look", f"must be the last interim look: {why}."
    if interim and len(design.looks_taken) == interim:
        yield "design.looks_taken", "cannot include the look at which the size is re-estimated."
    if (table.max_size or 0) <= design.looks[-1]:
        yield "reestimation.max_size", f"must be above the last look, {design.looks[-1]:,}."
    if design.sides == 2:
        yield key, "needs one side."
    if table.method == "promising-zone" and design.combination:
        yield key, 'has its own final test. Drop design.combination, and use test = "weighted".'


def _blinded(protocol: Protocol) -> Iterator[Refusal]:
    plan, table = protocol.plan, protocol.reestimation
    assert table
    if protocol.endpoint.margin:
        yield "reestimation.method", "blinded inflates the type I error of a test with a margin."
    needed = {
        "survival": ("hazard_ratio", "enrollment_days", "starts_on", "ends_on"),
        "binary": ("treatment_rate",),
        "continuous": ("difference",),
    }[protocol.endpoint.kind]
    if lacking := [f"plan.{name}" for name in needed if not getattr(plan, name)]:
        yield "reestimation.method", f"blinded needs {', '.join(lacking)}."
    if protocol.endpoint.kind != "survival" and not (table.power or protocol.sequential.power):
        yield "reestimation.power", "is required, or design.power."


def _unsolved(protocol: Protocol) -> Iterator[Refusal]:
    design = protocol.sequential
    taken = [each.events for each in design.looks_taken]
    places, table = at_counts([*taken, *design.looks[len(taken) :]]), "design"
    try:
        procedure = procedure_of(protocol)
        procedure.bounds(places)
        if isinstance(procedure, PromisingZoneTest):
            table, rule = "reestimation", procedure.zone_rule(places[:-1], places[-1])
            if not 0 < rule.final_bound < math.inf:
                raise InputError("method: needs a final bound above 0.")
            checked_zone_rule(rule)
    except InputError as error:
        yield _keyed(table, error)


def _keyed(table: str, error: InputError) -> Refusal:
    key, _, why = str(error).partition(": ")
    return f"{table}.{'looks' if key == 'timing' else key}", why
