"""The kinds of endpoint. Each counts information and compares arms, so monitoring need not know."""

from collections.abc import Callable, Mapping

from trialwatch.endpoints.kind import Endpoint
from trialwatch.endpoints.outcomes import Binary, Continuous
from trialwatch.endpoints.survival import Survival
from trialwatch.protocol import Protocol

__all__ = ["Endpoint", "endpoint_of"]

_KINDS: Mapping[str, Callable[[Protocol], Endpoint]] = {
    "survival": Survival,
    "binary": Binary,
    "continuous": Continuous,
}


def endpoint_of(protocol: Protocol) -> Endpoint:
    return _KINDS[protocol.endpoint.kind](protocol)
