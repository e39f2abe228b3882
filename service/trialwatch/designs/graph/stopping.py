"""A hypothesis against its stated futility and harm bounds. Neither binds, nor frees any alpha."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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


def against_stated_bounds(evidence: Evidence, entries: Sequence[int]) -> StoppingBounds:
    """Return the bounds of a look that answers those entries, with an efficacy test or without."""
    hypothesis = evidence.hypothesis
    futility = _futility(hypothesis, entries)
    harm = harm_bound(hypothesis, entries)
    no_margin_z = None
    if tests_harm_apart(hypothesis):
        no_margin_z = hypothesis.comparison.without_margin().compare(evidence.cut).z
    futility_estimate = futility.estimate
    if futility.z is not None:
        futility_estimate = evidence.estimate_on(futility.z)
    contrast = evidence.contrast
    return StoppingBounds(
        futility_z=futility.z,
        futility_estimate=futility_estimate,
        harm_z=harm.z,
        harm_estimate=harm.estimate,
        no_margin_z=no_margin_z,
        crossings=crossings_of(hypothesis, entries, contrast.z, no_margin_z, contrast.estimate),
    )


def tests_harm_apart(hypothesis: GraphHypothesis) -> bool:
    """Return whether harm has a test of its own, against no difference."""
    return bool(hypothesis.table.harm and hypothesis.endpoint.tests_harm_apart)


def crossings_of(
    hypothesis: GraphHypothesis,
    entries: Sequence[int],
    z: float | None,
    no_margin_z: float | None,
    estimate: float | None,
) -> tuple[Crossing, ...]:
    """Return the bounds that these statistics cross, the weightier first."""
    crossings: list[Crossing] = []
    harm = harm_bound(hypothesis, entries)
    z_for_harm = z if no_margin_z is None else no_margin_z
    lacks_estimate = z is None and harm.estimate is not None
    if not lacks_estimate and _is_at_or_beyond(hypothesis, z_for_harm, estimate, harm):
        crossings.append("harm")
    if _is_at_or_beyond(hypothesis, z, estimate, _futility(hypothesis, entries)):
        crossings.append("futility")
    return tuple(crossings)


class LookBound(NamedTuple):
    """A look's bound as a z or as an estimate, whichever was stated."""

    z: float | None
    estimate: float | None


def _futility(hypothesis: GraphHypothesis, entries: Sequence[int]) -> LookBound:
    return stated_bounds_at(hypothesis, hypothesis.table.futility, entries)


def harm_bound(hypothesis: GraphHypothesis, entries: Sequence[int]) -> LookBound:
    z, estimate = stated_bounds_at(hypothesis, hypothesis.table.harm, entries)
    return LookBound(None if z is None else -z, estimate)


def stated_bounds_at(
    hypothesis: GraphHypothesis, bounds: StatedBounds | None, entries: Sequence[int]
) -> LookBound:
    """Return the bound of the last of a look's entries that has one."""
    stated_at = hypothesis.stated_at
    for entry in reversed(entries):
        if bounds and stated_at(bounds.values, entry) is not None:
            z = stated_at(bounds.as_z() or (), entry)
            return LookBound(z, stated_at(bounds.estimate or (), entry))
    return LookBound(None, None)


def _is_at_or_beyond(
    hypothesis: GraphHypothesis, z: float | None, estimate: float | None, bound: LookBound
) -> bool:
    if z is None:
        return False
    if bound.estimate is None:
        return bound.z is not None and z <= bound.z
    if estimate is None:  # one arm has all the events, so it lies beyond any bound on z's side
        return z < 0
    effect_of = hypothesis.endpoint.effect_of
    return effect_of(estimate) <= effect_of(bound.estimate)
