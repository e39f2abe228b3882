"""The closed view: the open one, with what the treatment codes add."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal

from trialwatch.views.allocation import Allocation, Conduct
from trialwatch.views.base import View
from trialwatch.views.checks import Outdated, SecondOpinion
from trialwatch.views.curves import Curve
from trialwatch.views.detail import Crossing as Crossing
from trialwatch.views.detail import Effect, Inference, Interval, StratumEffect, SurvivalDetail
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import DoneLook, DueLook, Progress, UpcomingLook, Verdict
from trialwatch.views.safety import SafetyByArm
from trialwatch.views.stages import Stage

# The figures of a comparison that release 0.1.0 could get wrong, though its test was right.
RESTATED = (
    *("repeated", "stopped", "efficacy_estimate", "futility_estimate", "harm_estimate"),
    *("power_curve", "detail", "holds_alpha"),
)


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
    pending_events: int | None = None  # dated by the cutoff, and not yet adjudicated
    missing_outcomes: int | None = None  # randomized and without one, dropouts included


class StratumTally(ArmTally):
    stratum: str


class PowerCurve(View):
    """Conditional power against the effect assumed from here on. `trend` is the estimate."""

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
    no_margin_z: float | None = None  # against no difference: with a margin, this tests for harm
    dropped: bool = False  # before this look, so it is not tested
    unstratified: Effect | None = None  # with several periods, for comparison only
    information: float | None = None
    crossed: Crossing | None = None
    also_crossed: tuple[
        Crossing, ...
    ] = ()  # at once: futility behind harm, or harm behind efficacy
    holds_alpha: bool = True  # false for efficacy after a binding futility crossing, or a stop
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

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        return (self.crossed, *self.also_crossed) if self.crossed else ()

    def held_against(self, crossing: Crossing | None) -> float | None:
        """The statistic that meets that boundary."""
        if crossing == "harm" and self.no_margin_z is not None:
            return self.no_margin_z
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


class Restatement(View):
    """The estimates of a look that an earlier release took, as this release computes them."""

    look: int
    software: str
    comparisons: tuple[Comparison, ...]
    result_changes: bool  # that release missed a crossing

    def applied_to(self, look: ClosedLook) -> ClosedLook:
        """The test and its result stay as they were recorded."""
        comparisons = []
        for recorded, again in zip(look.comparisons, self.comparisons, strict=True):
            figures = {name: getattr(again, name) for name in RESTATED}
            figures["stopped"] = again.stopped if recorded.stopped else None
            comparisons.append(recorded.model_copy(update=figures))
        return look.model_copy(update={"comparisons": tuple(comparisons)})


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
    after_redo: int = 0  # that of the look, which tells it from one taken in its place


class Withdrawal(View):
    """A declaration or a decision, taken back before it had its effect."""

    of: Literal["declaration", "decision"]
    number: int  # of the declaration or the decision
    reason: str
    by: str
    withdrawn_at: datetime


class Redone(View):
    """The statistician's order to take a look, and the later ones, again."""

    number: int
    look: int
    reason: str
    by: str
    ordered_at: datetime
    originals: tuple[ClosedLook, ...] = ()  # in a view, the looks that it replaced


class Declared(View):
    number: int
    extra: bool
    final: bool
    reason: str
    by: str
    declared_at: datetime
    power_was_seen: bool  # conditional power had been computed since the last look
    endpoint_was_shown: bool = False  # by arm, in the safety tables
    warning: str | None = None
    withdrawn: Withdrawal | None = None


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
    extract_of: date | None = None  # the latest when it was recorded
    after_redo: int = 0  # how many times looks had been sent back by then
    released: bool = False
    withdrawn: Withdrawal | None = None


def unreleased(decisions: Sequence[Decision]) -> list[Decision]:
    """Those that stand, and came after the last release. A release covers the ones before it."""
    told = max((each.number for each in decisions if each.released), default=0)
    return [each for each in decisions if each.number > told and not each.withdrawn]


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
    pools_variance: bool = False  # over arms whose sizes follow the results
    weighs_stages: bool = False  # by weights fixed in advance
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
    corrections: tuple[Outdated, ...] = ()
    redos: tuple[Redone, ...] = ()
    second_opinions: tuple[SecondOpinion, ...] = ()
    restatements: tuple[Restatement, ...] = ()
    open_declarations: tuple[int, ...] = ()  # the numbers of those that no look has used yet
    stage_warning: str | None = None  # the last look's stage is much smaller than its weight

    @property
    def dropped(self) -> list[str]:
        standing = [each for each in self.recorded_decisions if not each.withdrawn]
        return [arm for decision in standing for arm in decision.dropped]

    @property
    def unreleased(self) -> list[Decision]:
        """The decisions since the last release, which can still be released or withdrawn."""
        return unreleased(self.recorded_decisions)

    @property
    def done(self) -> list[ClosedLook]:
        """The looks taken, with corrected figures in place of an earlier release's."""
        restated = {each.look: each for each in self.restatements}
        return [
            restated[look.number].applied_to(look) if look.number in restated else look
            for look in self.looks
            if isinstance(look, ClosedLook)
        ]
