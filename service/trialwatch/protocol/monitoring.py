"""The [monitoring] table: the nightly hour, and the thresholds of alerts."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Probability
from trialwatch.protocol.dates import Days


class MonitoringTable(BaseModel):
    """When the nightly work is done, and when an alert is raised."""

    model_config = STRICT

    nightly_hour: Annotated[int, Field(ge=0, le=23, strict=True)] = 2
    conditional_power: Literal["looks", "weekly", "nightly"] = "looks"
    low_power: Probability | None = None
    low_power_under: Literal["trend", "design"] = "trend"
    approaching_days: Days = 30
    forecast_shift_days: Days = 30
    at_risk_below: Probability = 0.25
    stale_days: Days = 14
    overdue_days: Days = 90
    remind_after_hours: Days = 12
