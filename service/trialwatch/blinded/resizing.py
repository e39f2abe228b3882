"""Blinded re-estimation: the planned effect is kept, and the rest is taken from the pooled data."""

import math

from scipy.special import ndtri

from trialwatch.blinded.power import drift_for
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.assumptions import planned_test
from trialwatch.endpoints.kind import EndpointTally
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.views.open import BlindedSize


def blinded_size(protocol: Protocol, tally: EndpointTally) -> BlindedSize | None:
    table, endpoint = protocol.reestimation, endpoint_of(protocol)
    if table is None or table.unblinds or len(tally.information_days) < table.after:
        return None
    (name, pooled), by_events = endpoint.nuisance(tally), endpoint.unit == "event"
    leaving = tally.dropped_out.sum() / tally.days.sum()
    try:
        needed = endpoint.needed(pooled, leaving, inflation_of(protocol))
    except InputError:  # such as a pooled rate too near 0 to hold the planned difference
        return None
    so_far = len(tally.rows if by_events else tally.information_days)
    return BlindedSize(
        parameter=name,
        pooled=float(f"{pooled * (365.25 if by_events else 1):.4g}"),
        planned=protocol.plan.subjects if by_events else protocol.design.looks[-1],
        needed=math.ceil(needed - 1e-9),
        advised=advised(protocol, needed, so_far),
    )


def advised(protocol: Protocol, needed: float, so_far: int) -> int:
    most = protocol.reestimation.max_size if protocol.reestimation else None
    return max(math.ceil(min(needed, most or needed) - 1e-9), so_far)


def inflation_of(protocol: Protocol) -> float:
    """The size with the design's looks, over that of a single test."""
    test = planned_test(protocol)
    single = float(ndtri(test["power"]) - ndtri(test["alpha"] / test["sides"]))
    return ((drift_for(protocol, test["power"]) or single) / single) ** 2
