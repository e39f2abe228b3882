"""A hypothesis against its stated futility and harm bounds. Neither binds, nor frees any alpha."""

from dataclasses import dataclass

from trialwatch.designs.graph.evidence import Evidence
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.views.estimates import Crossing


@dataclass(frozen=True)
class StoppingBounds:
    """The two bounds at one look, each on the scale that was stated, and those that are crossed."""

    futility_z: float | None
    futility_estimate: float | None
    harm_z: float | None
    harm_estimate: float | None
    no_margin_z: float | None  # with a margin, harm is judged against no difference
    crossings: tuple[Crossing, ...]  # the weightier first


def against_stated_bounds(evidence: Evidence, entry: int | None) -> StoppingBounds:
    """Return the bounds of one of the protocol's [[looks]]. With None, there are none."""
    hypothesis = evidence.hypothesis
    futility_z, futility_estimate = stated_bounds_at(hypothesis, hypothesis.table.futility, entry)
    z_for_harm, harm_estimate = stated_bounds_at(hypothesis, hypothesis.table.harm, entry)
    harm_z = None if z_for_harm is None else -abs(z_for_harm)
    z = evidence.contrast.z
    no_margin_z = None
    if hypothesis.table.harm and hypothesis.endpoint.table.margin:
        no_margin_z = hypothesis.comparison.without_margin().compare(evidence.cut).z

    crossings: list[Crossing] = []
    if _is_at_or_beyond(evidence, z if no_margin_z is None else no_margin_z, harm_z, harm_estimate):
        crossings.append("harm")
    if _is_at_or_beyond(evidence, z, futility_z, futility_estimate):
        crossings.append("futility")
    return StoppingBounds(
        futility_z=futility_z,
        futility_estimate=evidence.estimate_on(futility_z)
        if futility_z is not None
        else futility_estimate,
        harm_z=harm_z,
        harm_estimate=harm_estimate,
        no_margin_z=no_margin_z,
        crossings=tuple(crossings),
    )


def stated_bounds_at(
    hypothesis: GraphHypothesis, bounds: StatedBounds | None, entry: int | None
) -> tuple[float | None, float | None]:
    """Return a look's bound as a z or as an estimate, whichever was stated."""
    if bounds is None:
        return None, None
    stated_at = hypothesis.stated_at
    return stated_at(bounds.as_z() or (), entry), stated_at(bounds.estimate or (), entry)


def _is_at_or_beyond(
    evidence: Evidence, z: float | None, bound_z: float | None, bound_estimate: float | None
) -> bool:
    if z is None:
        return False
    if bound_estimate is None:
        return bound_z is not None and z <= bound_z
    estimate = evidence.contrast.estimate
    if estimate is None:  # one arm has all the events, so it lies beyond any bound on z's side
        return z < 0
    effect_of = evidence.hypothesis.endpoint.effect_of
    return effect_of(estimate) <= effect_of(bound_estimate)
