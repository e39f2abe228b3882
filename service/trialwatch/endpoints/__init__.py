"""The kinds of endpoint. Each counts, forecasts and compares arms in its own way."""

from trialwatch.endpoints.binary import Binary
from trialwatch.endpoints.continuous import Continuous
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.survival import Survival
from trialwatch.protocol import Protocol

__all__ = ["ENDPOINTS", "Endpoint", "endpoints_of"]

# By `kind` in the protocol file.
ENDPOINTS: dict[str, type[Endpoint]] = {
    "survival": Survival,
    "binary": Binary,
    "continuous": Continuous,
}


def endpoints_of(protocol: Protocol) -> tuple[Endpoint, ...]:
    return tuple(ENDPOINTS[table.kind](table, protocol) for table in protocol.endpoints)
