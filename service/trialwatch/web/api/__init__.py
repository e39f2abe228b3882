"""The HTTP API."""

from trialwatch.web.api import (
    alerts,
    calculators,
    closing,
    feeds,
    governance,
    people,
    service,
    trials,
)

ROUTERS = (
    *(each.routes for each in (service, trials, feeds, governance, alerts, people, calculators)),
    closing.routes,
    trials.files,
)
