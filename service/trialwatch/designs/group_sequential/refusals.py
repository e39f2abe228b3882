"""Refusing the tests and adaptations that would not control the type I error together."""

from collections.abc import Iterator
from typing import cast

from trialstats.allocation.rules import check_min_probability
from trialstats.compare.summaries import Kind
from trialwatch.designs.group_sequential.table import Combination, GroupSequentialTable
from trialwatch.designs.refusals import Refusal, from_calculator
from trialwatch.endpoints import Endpoint
from trialwatch.errors import InputError

_NO_ADAPTATION = (
    "cannot go with this endpoint's test. The adaptations hold the type I error with the log-rank "
    "test, and with a difference in rates or means that has no covariates."
)
_MARGIN_IN_SURVIVAL = (
    "cannot go with a margin for survival: no test that we have then holds the type I error. Keep "
    'the ratio fixed. A trial that already runs with period_weights = "efficient" may state that.'
)


def of_test(table: GroupSequentialTable, endpoint: Endpoint) -> Iterator[Refusal]:
    """Yield the keys that ask more of the endpoint's test than is valid for it."""
    protocol = endpoint.protocol
    yield from endpoint.refusals()
    adaptations = {
        "design.combination": table.combination,
        "design.select_best": table.select_best,
        "reestimation": protocol.reestimation,
        "randomization": protocol.randomization,
    }
    for key, stated in adaptations.items():
        if stated and not endpoint.allows_adaptation:
            yield key, _NO_ADAPTATION
    if because := endpoint.why_no_conditional_power:
        why = f"needs conditional power, and there is none because {because}."
        if table.futility_power:
            yield "design.futility_power", f"{why} State the futility bounds outright."
        if protocol.monitoring.low_power:
            yield "monitoring.low_power", why
    if endpoint.correlation != "unknown":
        return
    unknown = "relies on how the analyses correlate, which is not known for this test."
    if table.binding:
        yield "design.binding", f"{unknown} Leave it out."
    if table.futility and table.futility.spends:
        yield "design.futility", f"{unknown} State the futility bounds outright."
    if table.multiplicity == "dunnett":
        yield "design.multiplicity", f"dunnett {unknown} Leave it out."


def of_randomization(
    table: GroupSequentialTable, endpoint: Endpoint, combination: Combination | None
) -> Iterator[Refusal]:
    protocol = endpoint.protocol
    randomization = protocol.randomization
    if randomization is None:
        return
    margin = endpoint.table.margin
    arms = len(protocol.arms)
    if protocol.reestimation:
        yield "reestimation", "cannot go with [randomization]: its formulas need a fixed ratio."
    if table.multiplicity == "dunnett" or (table.select_best and not combination):
        why = "Dunnett's tests and bounds rely on a fixed ratio, which [randomization] changes."
        yield "design.multiplicity", f"{why} Leave it out."
    if margin and randomization.rule.family == "acceleration":
        yield "randomization.rule", "acceleration looks for superiority, and there is a margin."
    try:
        randomization.rule.check(cast(Kind, endpoint.distribution))
        check_min_probability(arms, randomization.control_share, randomization.floor(arms))
    except InputError as error:
        yield from_calculator("randomization", error)
    if margin and randomization.period_weights == "fixed" and not combination:
        yield "randomization", _MARGIN_IN_SURVIVAL
    if randomization.update_every is None and len(table.looks) == 1:
        yield "randomization.update_every", "is required, since there is no interim look."


def of_reestimation(table: GroupSequentialTable, endpoint: Endpoint) -> Iterator[Refusal]:
    protocol = endpoint.protocol
    reestimation = protocol.reestimation
    if reestimation is None:
        return
    key = "reestimation.method"
    if reestimation.method == "seamless" and (table.combination or not table.select_best):
        yield key, "seamless needs design.select_best, without a combination."
    if reestimation.method != "seamless" and len(protocol.arms) > 2:
        yield key, f"{reestimation.method} is for two arms: choosing among more would bias it."
    if reestimation.unblinds:
        return  # the design is an adaptive one, which has its own checks
    if endpoint.table.margin:
        yield key, "blinded inflates the type I error of a test with a margin."
    lacking = [name for name in endpoint.reestimation_needs if not getattr(protocol.plan, name)]
    if lacking:
        yield key, f"blinded needs {', '.join(f'plan.{name}' for name in lacking)}."
    if endpoint.unit == "outcome" and not (reestimation.power or table.power):
        yield "reestimation.power", "is required, or design.power."
