"""The forecast of a snapshot, and those of the past."""

from datetime import date

import numpy as np
import pandas as pd
from sqlmodel import col

from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.tables import Finding
from trialwatch.store.transaction import Transaction
from trialwatch.views.background import EarlierForecast
from trialwatch.views.open import Forecast

# One seed for every night, so that a forecast moves only when the data do.
SEED = 0
_HISTORY_POINTS = 60


def compute(protocol: Protocol, subjects: pd.DataFrame, as_of: date, seed: int) -> Forecast:
    """For every target not yet reached."""
    endpoint = endpoint_of(protocol)
    reached = len(endpoint.tally(subjects, as_of).information_days)
    ahead = [target for target in protocol.design.looks if target > reached]
    return endpoint.forecast(subjects, as_of, ahead, seed)


def current(tx: Transaction, state: TrialState) -> Forecast:
    """It is the same whether the cycle has stored it or it is made now."""
    if stored := findings.current_body(tx, "forecast", state.basis):
        return Forecast.model_validate_json(stored)
    return compute(state.protocol, state.subjects(tx), state.as_of, SEED)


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
