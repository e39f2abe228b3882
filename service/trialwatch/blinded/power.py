"""The blinded check of power. It uses the planned effect, and nothing of the results."""

from trialstats.roots import root_near
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.procedure import at_counts, procedure_of
from trialwatch.views.forecast import BlindedPower


def check(protocol: Protocol, expected: float, target: int) -> BlindedPower | None:
    """The power if the trial ends with the `expected` count, and if it reaches `target`."""
    if not protocol.is_sequential:
        return None
    count = min(round(expected), target)
    by_end, at_target = (
        power_at(protocol, each) if count > 0 else None for each in (count, target)
    )
    if by_end is None or at_target is None:
        return None
    return BlindedPower(by_end=round(by_end, 4), at_target=round(at_target, 4))


def power_at(protocol: Protocol, count: int) -> float | None:
    """The planned looks before that count are taken, and the last spends what is left."""
    if (drift := endpoint_of(protocol).planned_drift(count)) is None:
        return None
    counts = [*(look for look in protocol.design.looks[:-1] if look < count), count]
    return procedure_of(protocol).power(at_counts(counts), drift)


def drift_for(protocol: Protocol, power: float) -> float | None:
    """The mean of the last z at which the design has that power."""
    procedure, places = procedure_of(protocol), at_counts(protocol.design.looks)
    if procedure.power(places, 0) is None:
        return None
    return root_near(lambda drift: (procedure.power(places, drift) or 0) - power, 3.0, 0.5, 30)
