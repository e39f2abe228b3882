"""The HTTP API."""

from trialwatch.web.api import alerts, calculators, governance, people, service, trials

ROUTERS = (
    *(each.routes for each in (service, trials, governance, alerts, people, calculators)),
    trials.files,
)
