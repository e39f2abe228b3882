"""What a replay found."""

from datetime import date

from pydantic import Field

from trialwatch.views.base import View
from trialwatch.views.closed import ClosedView
from trialwatch.views.forecast import DateForecast
from trialwatch.views.notices import Notice
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ReportContext


class PastForecast(DateForecast):
    """A forecast of the next look, beside the day on which its target was really reached."""

    as_of: date
    events: int
    look: int
    came_true: date | None

    @property
    def held(self) -> bool | None:
        """Whether the interval held the true date, if there are both."""
        if self.came_true is None or self.probability_reached is None:
            return None
        return (self.low or date.max) <= self.came_true <= (self.high or date.max)


class PastAlert(View):
    """A notice that was raised during a replay, and on which day."""

    raised_on: date
    closed: bool
    notice: Notice


class ReplayResult(View):
    """A replayed trial: its forecasts and alerts along the way, and its views at the end."""

    cycles: int
    stopped_at: int | None = None  # the interim analysis at which several hypotheses ended it
    forecasts: tuple[PastForecast, ...]
    alerts: tuple[PastAlert, ...]
    open: OpenView
    closed: ClosedView
    report_context: ReportContext = Field(exclude=True)
