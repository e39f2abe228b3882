"""What an early-phase rule makes of the subjects evaluated so far."""

from datetime import date
from typing import Literal

from pydantic import Field

from trialwatch.views.base import View

Ruled = Literal[
    "continue", "futility", "efficacy", "harm", "select", "escalate", "stay", "de-escalate", "stop"
]
CROSSINGS = ("futility", "efficacy", "harm")
Figure = float | tuple[float, float]


class Rate(View):
    """An arm's or a dose's, with its exact 95% interval, and a model's estimate if there is one."""

    arm: str
    subjects: int
    responses: int
    interval: tuple[float, float] | None
    modeled: float | None = None


class Stage(View):
    """`arm` is the one selected, the next dose, or on a stop the maximum tolerated dose.

    Between looks, a single arm's decision is "continue" or one that can no longer be avoided.
    """

    decision: Ruled
    statement: str
    arm: str | None = None
    bound: int | None = None  # the number of responses at which the decision is taken
    holds_alpha: bool = True  # false for efficacy after a futile stage
    counted: Literal["responses", "toxicities"]
    rates: tuple[Rate, ...]
    marks: tuple[tuple[str, float], ...] = ()  # rates of the design, to set beside those seen
    figures: dict[str, Figure] = Field(default_factory=dict)

    @property
    def subjects(self) -> int:
        return sum(rate.subjects for rate in self.rates)

    @property
    def ends(self) -> bool:
        return self.decision in (*CROSSINGS, "select", "stop")


class Standing(View):
    """Between looks. It has no stage if the rule has nothing to say there."""

    as_of: date
    stage: Stage | None
