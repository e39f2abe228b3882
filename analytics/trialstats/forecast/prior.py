"""What a forecast assumes rather than observes: planned rates, and the enrollment to come."""

from datetime import date, datetime
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field

from trialstats.arguments import STRICT, Count, Number, Positive

# The plan counts for this many events, or subjects: the truth may be 0.4 to 1.8 times the plan.
PLAN_WEIGHT = 5.0
HORIZON_DAYS = 18_262  # fifty years: what takes longer is said never to come

Day = Annotated[
    date,
    Field(ge=date(1000, 1, 1), le=date(9000, 1, 1)),
    BeforeValidator(lambda value: value.date() if isinstance(value, datetime) else value),
]


class PlannedRates(BaseModel):
    """Planned rates per day, as a weak prior. Hazards are of the arms pooled."""

    model_config = STRICT

    event_hazard: Positive | None = None
    dropout_hazard: Annotated[Number, Field(ge=0)] = 0.0
    enrollment: Positive | None = None
    dispersion: Annotated[Number, Field(ge=0)] | None = None  # of events that recur
    outcome_days: Annotated[Count, Field(le=36_500)] | None = None
    outcome_is_certain: bool = False  # every subject has it on that very day, whatever happens

    def has_rate_of(self, unit: str) -> bool:
        """Whether it says how fast events, or outcomes, come."""
        return (self.event_hazard if unit == "event" else self.outcome_days) is not None


class Enrollment(BaseModel):
    """What is known of enrollment from here on.

    `speed` multiplies the pace that the data show. Nobody is randomized before `resumes_on`, or
    after `ends_on`. `sites` is how many there will be in all.
    """

    model_config = STRICT

    speed: Annotated[Number, Field(ge=0.01, le=100)] = 1.0
    resumes_on: Day | None = None
    sites: Count | None = None
    ends_on: Day | None = None
