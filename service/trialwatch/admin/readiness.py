"""Whether this process can do its work. Anyone may ask, so no cause is given."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.scheduling.broker import Broker
from trialwatch.store.schema import require_current


@dataclass(frozen=True)
class Readiness:
    """The state of the database, the master key and the broker. What was not checked is null."""

    status: Literal["ready", "degraded", "unready"]
    database: bool
    key: bool | None
    broker: bool | None


def readiness(installation: Installation) -> Readiness:
    database = _passes(lambda: require_current(installation.database))
    key = _passes(installation.check_key) if database else None
    broker = broker_answers(installation)
    if not (database and key):
        return Readiness("unready", database, key, broker)
    return Readiness("degraded" if broker is False else "ready", database, key, broker)


def broker_answers(installation: Installation) -> bool | None:
    """Whether the broker can be reached, or None if the installation has none."""
    if not installation.settings.broker_url:
        return None
    with closing(Broker(installation)) as broker:
        return _passes(broker.check)


def _passes(check: Callable[[], None]) -> bool:
    try:
        check()
    except ServiceError:
        return False
    return True
