"""The closed view: the open one, with what the treatment codes add."""

from typing import NamedTuple

from trialwatch.views.allocation import AllocationReview
from trialwatch.views.base import View
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import (
    OutdatedLook,
    RedoRecord,
    Restatement,
    SecondOpinion,
    SupersedingAnalysis,
)
from trialwatch.views.decisions import CommitteeDecision, DeclarationRecord, unreleased
from trialwatch.views.estimates import Crossing as Crossing
from trialwatch.views.hypotheses import HypothesisMethod
from trialwatch.views.looks import DueLook, UpcomingLook
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import TrialView
from trialwatch.views.outside_estimates import EnteredEstimate, EstimateRequest
from trialwatch.views.results import (
    AnalysisMethod,
    ClosedLook,
    Comparison,
    HypothesisResult,
    ProjectedLook,
)
from trialwatch.views.safety import SafetyByArm


class CodeStatus(View):
    """How many treatment codes have been received, are missing, or are held for confirmation."""

    received: int
    missing: int  # randomized subjects without a code
    held: int


class ComparisonAtLook(NamedTuple):
    """One arm's comparison with the control, and the look at which it was made."""

    look: ClosedLook
    comparison: Comparison


class HypothesisAtLook(NamedTuple):
    """One of several hypotheses, a look, and its result there."""

    hypothesis: HypothesisMethod
    look: ClosedLook
    result: HypothesisResult


class ClosedView(TrialView):
    """A trial as the committee and its statistician see it, with all results by arm."""

    looks: tuple[ClosedLook | DueLook | UpcomingLook, ...]
    method: AnalysisMethod
    projected: tuple[ProjectedLook, ...]
    power_check: PowerCheck | None
    safety_by_arm: tuple[SafetyByArm, ...]
    allocation: AllocationReview | None
    superseding: tuple[SupersedingAnalysis, ...]
    declarations: tuple[DeclarationRecord, ...]
    recorded_decisions: tuple[CommitteeDecision, ...]
    codes: CodeStatus
    undelivered: tuple[DeliveryStatus, ...]
    corrections: tuple[OutdatedLook, ...] = ()
    redos: tuple[RedoRecord, ...] = ()
    second_opinions: tuple[SecondOpinion, ...] = ()
    restatements: tuple[Restatement, ...] = ()
    open_declarations: tuple[int, ...] = ()  # the numbers of those that no look has used yet
    stage_warning: str | None = None  # the last look's stage is much smaller than its weight
    entered_estimates: tuple[EnteredEstimate, ...] = ()
    estimate_requests: tuple[EstimateRequest, ...] = ()  # of the looks done, and of one that is due

    @property
    def dropped(self) -> list[str]:
        """The arms that the committee's decisions have dropped."""
        in_force = [each for each in self.recorded_decisions if not each.withdrawn]
        return [arm for decision in in_force for arm in decision.dropped]

    @property
    def unreleased(self) -> list[CommitteeDecision]:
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

    @property
    def latest_look(self) -> ClosedLook | None:
        """The last of the looks taken, if there is one."""
        done = self.done
        return done[-1] if done else None

    @property
    def comparisons_by_look(self) -> list[ComparisonAtLook]:
        """Every arm's comparison at every look taken, in the order of the looks."""
        return [ComparisonAtLook(look, each) for look in self.done for each in look.comparisons]

    def history_of(self, name: str) -> list[HypothesisAtLook]:
        """Return a hypothesis's result at every look taken, whether or not that look tested it."""
        hypothesis = self.method.hypothesis(name)
        return [
            HypothesisAtLook(hypothesis, look, result)
            for look in self.done
            for result in look.hypotheses
            if result.name == name
        ]
