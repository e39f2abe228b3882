"""The blinded check of power. It uses the planned effect, and nothing of the results."""

import math

from trialstats.sequential import crossing_probabilities
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.views.forecast import BlindedPower


def check(protocol: Protocol, expected: float, target: int) -> BlindedPower | None:
    """The power if the trial ends with the `expected` count, and if it reaches `target`."""
    endpoint = endpoint_of(protocol)
    per_unit = endpoint.planned_information(1)
    if endpoint.design_estimate is None or per_unit is None or round(expected) < 1:
        return None
    effect = endpoint.effect_of(endpoint.design_estimate)

    def power_at(count: int) -> float:
        """The planned looks before that count are taken, and the last spends what is left."""
        design = protocol.design
        counts = [*(look for look in design.looks[:-1] if look < count), count]
        bounds = design.bounds(counts, range(1, len(counts) + 1))
        found = crossing_probabilities(
            timing=[each / count for each in counts],
            efficacy_z=bounds.efficacy_z,
            futility_z=bounds.futility_z,
            sides=design.sides,
            drift=effect * math.sqrt(per_unit * count),
        )
        return round(found.total_upper, 4)

    return BlindedPower(by_end=power_at(min(round(expected), target)), at_target=power_at(target))
