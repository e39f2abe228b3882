"""The HTTP API."""

from trialwatch.web.api import (
    access,
    alerts,
    calculators,
    end_of_trial,
    feeds,
    governance,
    service,
    trials,
)

ROUTERS = (
    service.routes,
    trials.routes,
    feeds.routes,
    governance.routes,
    alerts.routes,
    access.routes,
    calculators.routes,
    end_of_trial.routes,
    trials.download_routes,
)
