"""What the protocol assumed, as a weak prior."""

from typing import Annotated

from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Number, Positive

# The plan counts for this many events, or subjects: the truth may be 0.4 to 1.8 times the plan.
PLAN_WEIGHT = 5.0


class PlannedRates(BaseModel):
    """Planned rates per day. Hazards are of the arms pooled."""

    model_config = STRICT

    event_hazard: Positive | None = None
    dropout_hazard: Annotated[Number, Field(ge=0)] = 0.0
    enrollment: Positive | None = None
