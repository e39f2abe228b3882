"""Estimates that the statistician enters from an outside model. All of this is closed."""

from datetime import date, datetime

from trialwatch.views.base import View
from trialwatch.views.estimates import Interval


class ModelEstimate(View):
    """What an outside model gave for one arm against the control.

    The standard error of a ratio is that of its log. A model that could not be fitted has neither.
    """

    estimate: float | None
    standard_error: float | None
    degrees_of_freedom: float | None = None


class EnteredEstimate(ModelEstimate):
    """An entry. It holds for one comparison, one data cutoff and the data that `data_digest` is of.

    A later entry for the same comparison and cutoff replaces it.
    """

    number: int
    look: int
    cutoff: date
    arm: str
    hypothesis: str | None  # if the protocol has [hypotheses]
    endpoint: str | None
    population: str | None
    outcomes: int  # in the two arms
    data_digest: str
    looks_before: int  # how many analyses had been stored, with any that were sent back
    reason: str
    by: str
    entered_at: datetime

    @property
    def subject(self) -> tuple[date, str | None, str | None, str]:
        """What it is an estimate of."""
        return self.cutoff, self.endpoint, self.population, self.arm


class EstimateRequest(View):
    """A comparison at an analysis, for which the statistician may enter an estimate."""

    look: int
    cutoff: date
    arm: str
    hypothesis: str | None
    title: str
    model: str | None
    measure: str
    is_ratio: bool
    outcomes: int  # in the two arms
    command: str
    entered: EnteredEstimate | None  # the entry in force, if it is of the data as they stand
    data_changed: bool  # there is an entry, and it is of other data
    look_is_done: bool


class EstimateReceipt(View):
    """An entry, and what it amounts to. The p-value is nominal."""

    entry: EnteredEstimate
    stored: bool
    z: float | None
    p_value: float | None
    sides: int
    interval: Interval | None
    sentences: tuple[str, ...]
    cautions: tuple[str, ...]
