"""A protocol's analysis, in the words of a report."""

from collections.abc import Iterator

from trialstats.sequential import Boundary
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.views.results import AnalysisMethod

_SHARED = {
    "dunnett": "Dunnett's",
    "simes": "Simes's",
    "bonferroni": "Bonferroni's",
    "sidak": "Sidak's",
}


def method(protocol: Protocol) -> AnalysisMethod:
    design, endpoint = protocol.sequential, endpoint_of(protocol)
    words = f"{'Two' if design.sides == 2 else 'One'}-sided alpha {design.alpha:g}"
    if design.stops_early:
        words += f"; efficacy boundary {_named(design.efficacy)}"
    binding = "binding" if design.binding else "non-binding"
    if design.futility:
        words += f"; {binding} futility boundary {_named(design.futility)}"
    if design.futility_power:
        under = design.futility_power_under
        words += (
            f"; {binding} futility at conditional power {design.futility_power:g} under the {under}"
        )
    if design.harm:
        words += f"; harm boundary {_named(design.harm)}"
    if protocol.tests_harm_apart:
        words += ", against no difference"
    if protocol.endpoint.margin:
        words += f"; non-inferiority, against a {endpoint.measure} of {endpoint.estimate_of(0):.4g}"
    return AnalysisMethod(
        arms=protocol.arms,
        control=protocol.arms[0],
        test=endpoint.test,
        measure=endpoint.measure,
        design=" ".join([f"{words}.", *_adaptations(protocol)]),
        design_estimate=endpoint.design_estimate,
        no_difference=endpoint.no_difference,
        null_estimate=float(f"{endpoint.estimate_of(0):.12g}"),
        higher_favors_treatment=endpoint.estimate_of(1) > endpoint.estimate_of(0),
        has_futility=design.has_futility,
        has_harm=design.sides == 2 or design.harm is not None,
        arms_compete=protocol.by_stages and len(protocol.arms) > 2,
        pools_variance=bool(protocol.randomization) and protocol.endpoint.kind == "continuous",
        weighs_stages=protocol.by_stages or protocol.awaits_release,
        may_resize=protocol.may_resize,
    )


def _named(boundary: Boundary) -> str:
    numbers = (f" ({name} {value:g})" for name, value in boundary if isinstance(value, float))
    return boundary.family + "".join(numbers)


def _adaptations(protocol: Protocol) -> Iterator[str]:
    design, resizing, shared = protocol.sequential, protocol.reestimation, len(protocol.arms) > 2
    if protocol.combination:
        yield f"The stages are joined by the {protocol.combination} combination test."
    if shared and (protocol.by_stages or design.efficacy.z is None):
        whose = _SHARED[protocol.multiplicity]
        test = f"a closed test with {whose} method" if protocol.combination else f"{whose} bounds"
        test = "Liu's pooled test of the best arm" if protocol.awaits_release else test
        yield f"Alpha is family-wise, by {test}."
    if resizing and resizing.method == "promising-zone":
        yield f"The size may grow in the promising zone, with the {resizing.test} final test."
    if protocol.awaits_release or design.combination not in (None, "inverse-normal"):
        yield "The final bound keeps the conditional error left by the last interim look."
    if protocol.randomization:
        yield "Every comparison is within periods of constant allocation."
    if protocol.weights_follow_data:
        yield "The results decide how much each period weighs, which can raise the type I error."
