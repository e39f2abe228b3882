"""When a trial will reach its events, from blinded data."""

from trialstats.forecast.events import forecast_events
from trialstats.forecast.prior import PlannedRates

__all__ = ["PlannedRates", "forecast_events"]
