"""When a trial will reach its events, from blinded data."""

from trialstats.forecast.backtesting import backtest
from trialstats.forecast.events import forecast_events
from trialstats.forecast.outcomes import forecast_outcomes
from trialstats.forecast.prior import Enrollment, PlannedRates
from trialstats.forecast.recurrent.totals import forecast_recurrent_events

__all__ = [
    "Enrollment",
    "PlannedRates",
    "backtest",
    "forecast_events",
    "forecast_outcomes",
    "forecast_recurrent_events",
]
