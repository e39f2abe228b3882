"""The [plan] table: what was assumed when the trial was sized."""

import math
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Count, Number, Positive, Probability
from trialstats.planning.ordinal import LevelProbabilities, OddsRatio
from trialwatch.protocol.dates import Day

# The keys that only some endpoints of a kind can use, or that no formula does, and what for.
FURTHER_KEYS = {
    "effect_delay_days": "a survival endpoint",
    "competing_median_days": "a survival endpoint",
    "effect_ratio": "an external endpoint whose measure is a ratio",
    "covariate_correlation": "a test that adjusts for covariates",
}


class EffectAssumptions(BaseModel):
    """What the plan expects of an endpoint. A hypothesis may state its own."""

    model_config = STRICT

    hazard_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None
    control_median_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    control_rate: Probability | None = None
    treatment_rate: Probability | None = None
    difference: Number | None = None
    sd: Annotated[Positive, Field(ge=1e-9)] | None = None
    effect_delay_days: Annotated[Number, Field(ge=0, le=100_000)] | None = None
    competing_median_days: Annotated[Number, Field(ge=1, le=1_000_000)] | None = None
    covariate_correlation: Annotated[Number, Field(ge=0, le=0.95)] | None = None
    odds_ratio: OddsRatio | None = None
    control_probabilities: LevelProbabilities | None = None
    effect_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None  # an outside model's
    win_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None
    rate_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None
    control_events_per_year: Annotated[Number, Field(ge=0.0001, le=1000)] | None = None
    dispersion: Annotated[Number, Field(ge=0, le=100)] | None = None  # a variance of mu + k mu^2

    @property
    def control_event_rate(self) -> float | None:
        """A control subject's recurrent events a day."""
        return self.control_events_per_year and self.control_events_per_year / 365.25

    @property
    def competing_hazard(self) -> float:
        """The hazard of a competing event, a day."""
        return math.log(2) / (self.competing_median_days or math.inf)

    def stated_effects(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in EffectAssumptions.model_fields}
        return {name: value for name, value in values.items() if value is not None}


class PlanTable(EffectAssumptions):
    """The [plan] table: design assumptions, used as the forecast's prior and in reports."""

    subjects: Count | None = None
    enrollment_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    dropout_per_year: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    starts_on: Day | None = None
    ends_on: Day | None = None
    sites: Count | None = None
    enrollment_resumes_on: Day | None = None
    enrollment_ends_on: Day | None = None  # declared, whatever the number of subjects by then
    correlation: Annotated[Number, Field(ge=0, le=0.95)] | None = None  # between endpoints

    @property
    def dropout_hazard(self) -> float:
        """The hazard of dropping out, a day."""
        return -math.log1p(-self.dropout_per_year) / 365.25

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValueError("ends_on is before starts_on")
        return self
