"""The results of an early-phase trial: rates by arm, dropouts, and the rule's recommendation.

They are of the subjects evaluated so far.
"""

from datetime import date
from typing import Literal

from pydantic import Field

from trialwatch.views.base import View

StageDecision = Literal[
    "continue", "futility", "efficacy", "harm", "select", "escalate", "stay", "de-escalate", "stop"
]
DropoutRule = Literal["replaced", "non-responders", "toxicities"]
CROSSINGS = ("futility", "efficacy", "harm")
Figure = float | tuple[float, float]


class ArmRate(View):
    """The observed rate of one arm or dose.

    It has its exact 95% interval, and a model's estimate if there is one.
    """

    arm: str
    subjects: int
    responses: int
    interval: tuple[float, float] | None
    modeled: float | None = None


class DecisionRow(View):
    """A row of a dose-finding design's decision table, for that many subjects at a dose.

    It has the most toxicities that escalate, and the fewest that de-escalate and that eliminate.
    """

    subjects: int
    escalate_at: int
    deescalate_at: int
    eliminate_at: int | None


class ArmDropouts(View):
    """An arm's dropouts, and its `subjects` and `responses` had they been counted the other way."""

    arm: str
    dropouts: int
    subjects: int
    responses: int


class StageDropouts(View):
    """The subjects of a stage who left without an outcome."""

    subjects: int
    counted_as: DropoutRule
    other_way: tuple[ArmDropouts, ...]


class StageResult(View):
    """What an early-phase rule says of the subjects evaluated so far.

    `arm` is the one selected, the next dose, or on a stop the maximum tolerated dose.

    Between looks, a single arm's decision is "continue" or one that can no longer be avoided.
    """

    decision: StageDecision
    statement: str
    arm: str | None = None
    bound: int | None = None  # the number of responses at which the decision is taken
    holds_alpha: bool = True  # false for efficacy after a futile stage
    counted: Literal["responses", "toxicities"]
    rates: tuple[ArmRate, ...]
    marks: tuple[tuple[str, float], ...] = ()  # rates of the design, to set beside those seen
    figures: dict[str, Figure] = Field(default_factory=dict)
    # None if there are no dropouts, or if release 0.1.0 stored the stage.
    dropouts: StageDropouts | None = None
    cohort_open: bool = False  # the advice is to stay, and more outcomes at the dose are awaited
    modeled_as: str = "Model"  # what the `modeled` rates are called
    eliminated_from: str | None = None  # in BOIN, the lowest dose that may not be given again

    @property
    def conclusion(self) -> tuple[StageDecision, str | None, str | None]:
        return self.decision, self.arm, self.eliminated_from

    @property
    def subjects(self) -> int:
        return sum(rate.subjects for rate in self.rates)

    @property
    def ends(self) -> bool:
        """Whether the rule advises ending the trial here."""
        return self.decision in (*CROSSINGS, "select", "stop")


class LatestResult(View):
    """What an early-phase rule says on the latest data, between looks.

    It has no stage if there is nothing to say. For doses and toxicity it is the advice in force,
    whatever the analyses said. A rule for responses speaks only between them.
    """

    as_of: date
    stage: StageResult | None
    after_looks: tuple[str, ...] | None = None  # the analyses in force then; None in release 0.1.0
