"""The closed view: the open one, with what the treatment codes add."""

from datetime import date, datetime
from typing import Literal

from trialwatch.views.allocation import Allocation, Conduct
from trialwatch.views.base import View
from trialwatch.views.curves import Curve
from trialwatch.views.detail import Effect, Inference, Interval, StratumEffect, SurvivalDetail
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import DoneLook, DueLook, Progress, UpcomingLook, Verdict
from trialwatch.views.safety import SafetyByArm
from trialwatch.views.stages import Stage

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
    mean: float | None = None  # of the outcomes, where the endpoint has them
    sd: float | None = None


class StratumTally(ArmTally):
    stratum: str


class PowerCurve(View):
    """Conditional power against the effect assumed from here on."""

    estimates: tuple[float, ...]
    powers: tuple[float, ...]
    trend: float


class Repeated(View):
    """These hold at every look, whatever is decided."""

    interval: Interval | None
    p_value: float | None
    confidence: float


class Stopped(View):
    """The inference of a trial that ends at a look. The adjusted estimate is median unbiased."""

    look: int
    sides: int
    confidence: float  # of the adjusted interval
    naive: Inference
    adjusted: Inference


class Comparison(Effect):
    """An arm against the control. z above 0 favors the arm; what is not estimable is None."""

    arm: str
    z: float | None = None
    adjusted_z: float | None = None  # in a closed test, it is this that meets the efficacy bound
    stage_z: float | None = None  # in a test by stages, that of this look's own subjects
    first_stage_z: float | None = None  # for survival, once that stage's follow-up is complete
    cumulative_z: float | None = None  # that of all the data, which is not the test
    dropped: bool = False  # before this look, so it is not tested
    unstratified: Effect | None = None  # with several periods, for comparison only
    information: float | None = None
    crossed: Crossing | None = None
    holds_alpha: bool = True  # false for an efficacy crossing after a binding futility one
    conditional_power: ConditionalPower | None = None
    predictive_power: float | None = None
    power_curve: PowerCurve | None = None
    repeated: Repeated | None = None
    efficacy_estimate: float | None = None  # the bounds, on the scale of the estimate
    futility_estimate: float | None = None
    harm_estimate: float | None = None
    stopped: Stopped | None = None  # in a view, only at the look that the inference is from
    strata: tuple[StratumEffect, ...] = ()
    detail: SurvivalDetail | None = None

    def held_against(self, crossing: Crossing | None) -> float | None:
        upward = crossing in (None, "efficacy") and self.adjusted_z is not None
        return self.adjusted_z if upward else self.z


class Advice(View):
    """What the protocol's rule makes of the last interim look. Powers are under the trend."""

    arm: str
    planned_target: int
    target: int | None = None
    zone: str | None = None
    planned_power: float | None = None
    new_power: float | None = None


class LookBounds(View):
    efficacy_z: float | None = None
    futility_z: float | None = None
    harm_z: float | None = None

    def bound(self, crossing: Crossing) -> float | None:
        bounds = {"efficacy": self.efficacy_z, "futility": self.futility_z, "harm": self.harm_z}
        return bounds[crossing]


class LookResult(LookBounds):
    information_fraction: float
    cumulative_alpha: float | None = None
    comparisons: tuple[Comparison, ...] = ()
    advice: Advice | None = None
    conduct: Conduct = Conduct()
    by_arm: tuple[ArmTally, ...] = ()
    by_stratum: tuple[StratumTally, ...] = ()
    curves: tuple[Curve, ...] = ()
    codes_held: int  # changes to the codes that awaited confirmation, and were not used


class ClosedLook(LookResult, DoneLook):
    @property
    def crossed(self) -> set[Crossing]:
        return {each.crossed for each in self.comparisons if each.crossed}


class ArmPower(View):
    arm: str
    conditional_power: ConditionalPower | None
    low: bool


class PowerCheck(View):
    """Conditional power between looks. It is no test: it has no z and no bound."""

    as_of: date
    events: int
    arms: tuple[ArmPower, ...]


class Superseding(View):
    """A look analyzed again on corrected data, at its own cutoff and against its own bounds."""

    look: int
    events: int
    snapshot: int
    reason: str
    comparisons: tuple[Comparison, ...]
    stage: Stage | None = None


class Declared(View):
    number: int
    extra: bool
    final: bool
    reason: str
    by: str
    declared_at: datetime
    power_was_seen: bool  # conditional power had been computed since the last look


class Decision(View):
    number: int
    decision: Verdict
    after_look: int
    minutes: str
    by: str
    recorded_at: datetime
    target: int | None = None
    dropped: tuple[str, ...] = ()
    later_data_seen: bool = False  # by arm, and since that look
    released: bool = False


class ProjectedLook(LookBounds):
    """The bounds of a look to come, if it is taken at its target."""

    number: int
    target: int


class Method(View):
    """How the arms are compared, in the words of a report."""

    arms: tuple[str, ...]
    control: str
    design: str
    by_rule: bool = False  # an early-phase design, which has none of the rest
    test: str = ""
    measure: str = ""
    design_estimate: float | None = None
    no_difference: float = 0
    null_estimate: float = 0  # the margin, if there is one
    higher_favors_treatment: bool = True
    has_futility: bool = False
    has_harm: bool = False
    arms_compete: bool = False  # an arm's test depends on which others go on
    may_resize: bool = False  # the committee may set another final target


class CodeStatus(View):
    received: int
    missing: int  # randomized subjects without a code
    held: int


class ClosedView(Progress):
    looks: tuple[ClosedLook | DueLook | UpcomingLook, ...]
    method: Method
    projected: tuple[ProjectedLook, ...]
    power_check: PowerCheck | None
    safety_by_arm: tuple[SafetyByArm, ...]
    allocation: Allocation | None
    superseding: tuple[Superseding, ...]
    declarations: tuple[Declared, ...]
    recorded_decisions: tuple[Decision, ...]
    codes: CodeStatus
    undelivered: tuple[DeliveryStatus, ...]

    @property
    def dropped(self) -> list[str]:
        return [arm for decision in self.recorded_decisions for arm in decision.dropped]

    @property
    def done(self) -> list[ClosedLook]:
        return [look for look in self.looks if isinstance(look, ClosedLook)]
