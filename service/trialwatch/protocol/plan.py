"""The [plan] table: what was assumed when the trial was sized."""

import math
from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Count, Number, Positive, Probability
from trialwatch.protocol.dates import Day


class PlanTable(BaseModel):
    """The assumptions: the forecast's prior, and the yardstick in reports."""

    model_config = STRICT

    subjects: Count | None = None
    hazard_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None
    control_median_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    control_rate: Probability | None = None
    treatment_rate: Probability | None = None
    difference: Number | None = None
    sd: Annotated[Positive, Field(ge=1e-9)] | None = None
    enrollment_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    dropout_per_year: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    starts_on: Day | None = None
    ends_on: Day | None = None
    sites: Count | None = None
    enrollment_resumes_on: Day | None = None

    @property
    def dropout_hazard(self) -> float:
        """The hazard of dropping out, a day."""
        return -math.log1p(-self.dropout_per_year) / 365.25

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValueError("ends_on is before starts_on")
        return self
