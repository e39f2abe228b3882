"""The forecast of a snapshot, and those of the past."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlmodel import col

from trialwatch.blinded import power
from trialwatch.blinded.reporting_delay import with_report_days
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.feeds import to_frame
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction
from trialwatch.views.forecast import Forecast, WhatIfChanges
from trialwatch.views.report_context import EarlierForecast

# One seed for every night, so that a forecast moves only when the data do.
SEED = 0
_HISTORY_POINTS = 60
_PLANNED = WhatIfChanges()


def evidence(tx: Transaction, state: TrialState) -> tuple[pd.DataFrame, date | None]:
    """The subjects to forecast from, and the day. Before any feed it is the plan's eve, if any."""
    if state.fed:
        return enriched(tx, state.protocol, state.subjects(tx), state.basis.snapshot), state.as_of
    starts_on = state.protocol.plan.starts_on
    return to_frame({}), starts_on and starts_on - timedelta(days=1)


def enriched(
    tx: Transaction, protocol: Protocol, subjects: pd.DataFrame, snapshot: int
) -> pd.DataFrame:
    learns = protocol.endpoint.learn_reporting_delay
    column = "event_on" if endpoint_of(protocol).unit == "event" else "outcome"
    return with_report_days(tx, subjects, snapshot, column) if learns else subjects


def compute(
    protocol: Protocol,
    subjects: pd.DataFrame,
    as_of: date,
    seed: int,
    scenario: WhatIfChanges = _PLANNED,
    *,
    resized: bool = False,
) -> Forecast:
    """For the scenario's target, or else for every look's that is not yet reached."""
    endpoint, looks = endpoint_of(protocol), protocol.design.looks
    reached = len(endpoint.tally(subjects, as_of).information_days)
    targets = [scenario.events] if scenario.events else [n for n in looks if n > reached]
    forecast = endpoint.forecast(subjects, as_of, targets, seed, scenario)
    if resized:  # the power is then conditional on the results
        return forecast.model_copy(update={"resized": True})
    if forecast.by_deadline is None:
        return forecast
    checked = power.check(protocol, forecast.by_deadline.expected, targets[-1])
    return forecast.model_copy(update={"blinded_power": checked})


def stored(tx: Transaction, state: TrialState) -> Forecast | None:
    body = findings.current_body(tx, "forecast", state.basis)
    forecast = Forecast.model_validate_json(body) if body else None
    return forecast if forecast and forecast.resized == state.resized else None


def current(tx: Transaction, state: TrialState) -> Forecast | None:
    """It is the same whether the cycle has stored it or it is made now."""
    if forecast := stored(tx, state):
        return forecast
    subjects, as_of = evidence(tx, state)
    return compute(state.in_force, subjects, as_of, SEED, resized=state.resized) if as_of else None


def history(tx: Transaction) -> tuple[EarlierForecast, ...]:
    """Stored forecasts, evenly thinned if there are many."""
    stored = findings.count(tx, "forecast")
    numbers = np.linspace(1, stored, min(stored, _HISTORY_POINTS)).round().astype(int).tolist()
    rows = tx.all(Finding, Finding.kind == "forecast", col(Finding.number).in_(numbers))
    by_day = {each.as_of: each for each in (Forecast.model_validate_json(r.body) for r in rows)}
    return tuple(
        EarlierForecast(**target.model_dump(exclude={"events"}), as_of=day, target=target.events)
        for day in sorted(by_day)
        for target in by_day[day].targets
    )
