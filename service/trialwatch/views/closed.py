"""The closed view: the open one, with what the treatment codes add."""

from datetime import datetime
from typing import Literal

from trialwatch.views.open import DoneLook, DueLook, Progress, UpcomingLook, View

Crossing = Literal["efficacy", "futility", "harm"]


class ConditionalPower(View):
    under_trend: float
    under_design: float | None
    under_null: float


class ArmTally(View):
    arm: str
    randomized: int
    events: int
    dropouts: int


class Comparison(View):
    """An arm against the control. z above 0 favors the arm; what is not estimable is None."""

    arm: str
    z: float | None
    estimate: float | None
    interval: tuple[float, float] | None
    crossed: Crossing | None
    holds_alpha: bool  # false for an efficacy crossing after a binding futility one
    conditional_power: ConditionalPower | None


class LookBounds(View):
    efficacy_z: float | None
    futility_z: float | None
    harm_z: float | None

    def bound(self, crossing: Crossing) -> float | None:
        bounds = {"efficacy": self.efficacy_z, "futility": self.futility_z, "harm": self.harm_z}
        return bounds[crossing]


class LookResult(LookBounds):
    final: bool
    information_fraction: float
    cumulative_alpha: float
    comparisons: tuple[Comparison, ...]
    by_arm: tuple[ArmTally, ...]
    codes_held: int  # changes to the codes that awaited confirmation, and were not used


class ClosedLook(LookResult, DoneLook):
    pass


class ProjectedLook(LookBounds):
    """The bounds of a look to come, if it is taken at its target."""

    number: int
    target: int


class Method(View):
    """How the arms are compared, in the words of a report."""

    control: str
    test: str
    measure: str
    design: str
    design_estimate: float | None


class CodeStatus(View):
    received: int
    missing: int  # randomized subjects without a code
    held: int


class DeliveryStatus(View):
    trial: str
    alert: str
    recipient: str
    state: Literal["pending", "delivered", "failed"]
    attempts: int
    problem: str | None
    next_attempt_at: datetime | None


class ClosedView(Progress):
    looks: tuple[ClosedLook | DueLook | UpcomingLook, ...]
    method: Method
    projected: tuple[ProjectedLook, ...]
    codes: CodeStatus
    undelivered: tuple[DeliveryStatus, ...]

    @property
    def done(self) -> list[ClosedLook]:
        return [look for look in self.looks if isinstance(look, ClosedLook)]
