"""The forecast of a snapshot, and those of the past."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlmodel import col

from trialwatch.blinded.looks import agreed_cutoff, due_looks
from trialwatch.blinded.reporting_delay import with_report_days
from trialwatch.blinded.state import TrialState
from trialwatch.blinded.trigger_forecasts import forecast_by_triggers
from trialwatch.designs import Design
from trialwatch.feeds import frame_of
from trialwatch.feeds.frame import endpoint_column
from trialwatch.store import findings
from trialwatch.store.findings import Provenance
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction
from trialwatch.views.base import View
from trialwatch.views.forecast import AnalysesAhead, BlindedPower, Forecast, WhatIfChanges
from trialwatch.views.looks import ReachedLook
from trialwatch.views.report_context import EarlierForecast

# One seed for every night, so that a forecast moves only when the data do.
SEED = 0
_HISTORY_POINTS = 60
_AS_PLANNED = WhatIfChanges()


def store(tx: Transaction, state: TrialState, forecast: Forecast) -> None:
    """Store the latest snapshot's summary and its forecast."""
    _add(tx, "survey", state.provenance, state.summary)
    _add(tx, "forecast", replace(state.provenance, seed=SEED), forecast)


def stored(tx: Transaction, state: TrialState) -> Forecast | None:
    body = findings.current_body(tx, "forecast", state.provenance)
    forecast = Forecast.model_validate_json(body) if body else None
    if forecast and forecast.resized == state.resized and forecast.schedule == schedule_of(state):
        return forecast
    return None


def schedule_of(state: TrialState) -> AnalysesAhead | None:
    """Return the analyses ahead, if the protocol has [[looks]].

    One that is due counts as reached, so this does not tell whether it has been taken.
    """
    design = state.released_design
    if not design.analysis_sets:
        return None
    reached: list[ReachedLook] = [*state.done, *due_looks(state)]
    ahead = design.looks_after(reached)
    return AnalysesAhead(
        first_number=ahead[0].number if ahead else 0,
        triggers=tuple(look.trigger for look in ahead if look.trigger),
        not_before=date.fromordinal(design.earliest_cutoff(reached[-1])) if reached else None,
        agreed=agreed_cutoff(state, reached),
    )


def current(tx: Transaction, state: TrialState) -> Forecast | None:
    """Return the forecast, which is the same whether the cycle has stored it or it is made now."""
    if forecast := stored(tx, state):
        return forecast
    subjects, as_of = starting_point(tx, state)
    if as_of is None:
        return None
    design = state.released_design
    return compute(
        design, subjects, as_of, SEED, resized=state.resized, schedule=schedule_of(state)
    )


def starting_point(tx: Transaction, state: TrialState) -> tuple[pd.DataFrame, date | None]:
    """Return the subjects and the day to forecast from: before any feed, the plan's eve."""
    if state.has_feed:
        snapshot = state.provenance.snapshot
        return with_reporting_delay(tx, state.design, state.subjects(tx), snapshot), state.as_of
    starts_on = state.protocol.plan.starts_on
    return frame_of({}, state.protocol), starts_on - timedelta(days=1) if starts_on else None


def with_reporting_delay(
    tx: Transaction, design: Design, subjects: pd.DataFrame, snapshot: int
) -> pd.DataFrame:
    """Return the subjects with when each result reached us, if the forecast is to learn that."""
    learned = {}
    for endpoint in design.endpoints:
        if not endpoint.table.learn_reporting_delay:
            continue
        own = endpoint.data_in(subjects)
        own = with_report_days(tx, own, snapshot, endpoint.result_column, endpoint.name)
        for column in own.columns.intersection(["reported_on", "unreported_on"]):
            learned[endpoint_column(endpoint.name, column)] = own[column]
    return design.trigger_endpoint.data_in(subjects.assign(**learned))


def compute(
    design: Design,
    subjects: pd.DataFrame,
    as_of: date,
    seed: int,
    changes: WhatIfChanges = _AS_PLANNED,
    *,
    resized: bool = False,
    schedule: AnalysesAhead | None = None,
) -> Forecast:
    """Return the forecast of the target in `changes`, or else of each look not yet reached.

    A protocol with [[looks]] has its `schedule` forecast instead.
    """
    if schedule:
        forecast = forecast_by_triggers(design, subjects, as_of, seed, schedule, changes)
        final_target = changes.events or design.final_target
    else:
        endpoint = design.trigger_endpoint
        reached = endpoint.tally(subjects, as_of).count
        targets = [target for target in design.table.looks if target > reached]
        if changes.events:
            targets = [changes.events]
        forecast = endpoint.forecast(subjects, as_of, targets, seed, changes)
        final_target = targets[-1] if targets else None
    if resized:  # the power is then conditional on the results
        return forecast.model_copy(update={"resized": True})
    if forecast.by_deadline is None or final_target is None:
        return forecast
    power = _blinded_power(design, forecast.by_deadline.expected, final_target)
    return forecast.model_copy(update={"blinded_power": power})


def history(tx: Transaction) -> tuple[EarlierForecast, ...]:
    """Return the stored forecasts, evenly thinned if there are many."""
    count = findings.count(tx, "forecast")
    numbers = np.linspace(1, count, min(count, _HISTORY_POINTS)).round().astype(int).tolist()
    rows = tx.all(Finding, Finding.kind == "forecast", col(Finding.number).in_(numbers))
    forecasts = [Forecast.model_validate_json(row.body) for row in rows]
    by_day = {forecast.as_of: forecast for forecast in forecasts}
    return tuple(each for day in sorted(by_day) for each in _dates_in(by_day[day]))


def _dates_in(forecast: Forecast) -> Iterator[EarlierForecast]:
    as_of = forecast.as_of
    if forecast.schedule:
        for trigger, look in zip(forecast.schedule.triggers, forecast.looks, strict=True):
            yield EarlierForecast(**dict(look.forecast), as_of=as_of, trigger=trigger.key)
        return
    for target in forecast.targets:
        dates = target.model_dump(exclude={"events"})
        yield EarlierForecast(**dates, as_of=as_of, target=target.events)


def _blinded_power(design: Design, expected: float, target: int) -> BlindedPower | None:
    """Return the power if the trial ends with the expected count, and if it reaches its target."""
    count = min(round(expected), target)
    by_end = design.power_at(count) if count > 0 else None
    at_target = design.power_at(target)
    if by_end is None or at_target is None:
        return None
    return BlindedPower(by_end=round(by_end, 4), at_target=round(at_target, 4))


def _add(tx: Transaction, kind: findings.FindingKind, provenance: Provenance, body: View) -> None:
    findings.add(tx, kind, findings.count(tx, kind) + 1, provenance, body.model_dump_json())
