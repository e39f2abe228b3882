"""The kinds of endpoint. Each counts, forecasts and compares arms in its own way."""

from trialwatch.endpoints.binary import Binary
from trialwatch.endpoints.continuous import Continuous
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.survival import Survival
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import EndpointTable

__all__ = ["ENDPOINTS", "Endpoint", "endpoints_of"]

# By `kind` in the protocol file.
ENDPOINTS: dict[str, type[Endpoint]] = {
    "survival": Survival,
    "binary": Binary,
    "continuous": Continuous,
}


def endpoints_of(protocol: Protocol) -> tuple[Endpoint, ...]:
    named: dict[str | None, EndpointTable] = dict(protocol.endpoints.items())
    tables = named or {None: protocol.endpoint_tables[0]}
    return tuple(
        ENDPOINTS[table.kind](table, protocol, name=name) for name, table in tables.items()
    )
