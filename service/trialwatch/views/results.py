"""What a look found, by arm, and the method that found it. All of this is closed."""

from collections.abc import Sequence
from typing import Literal

from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.base import View
from trialwatch.views.conditional_power import ConditionalPowerFigures, PowerCurve
from trialwatch.views.estimates import Crossing as Crossing
from trialwatch.views.estimates import (
    EffectEstimate,
    Interval,
    PairResults,
    ReportedFigure,
    StratumEffect,
    SurvivalCurve,
    SurvivalDetail,
    TestedEffect,
)
from trialwatch.views.forecast import Unit
from trialwatch.views.hypotheses import GraphState, HypothesisMethod, HypothesisStatus, StoppingRule
from trialwatch.views.looks import DoneLook


class LevelCounts(View):
    """The subjects at each level of an ordinal endpoint, the lowest first."""

    levels: tuple[str, ...]
    subjects: tuple[int, ...]
    higher_is_better: bool


class ArmCounts(View):
    """One arm's subjects at a look, by what had become of them."""

    arm: str
    randomized: int
    events: int
    dropouts: int
    competing_events: int = 0
    mean: float | None = None  # of the outcomes, where the endpoint has them
    sd: float | None = None
    pending_events: int | None = None  # dated by the cutoff, and not yet adjudicated
    missing_outcomes: int | None = None  # randomized and without one, dropouts included
    by_level: LevelCounts | None = None  # in place of a mean, for an ordinal endpoint
    # Where events recur: the subjects who had any, and everyone's days of follow-up.
    subjects_with_event: int | None = None
    exposure_days: int | None = None


class StratumCounts(ArmCounts):
    """The counts of one arm within one stratum."""

    stratum: str


class RepeatedInference(View):
    """A repeated confidence interval and p-value, valid at every look whatever is decided."""

    interval: Interval | None
    p_value: float | None
    confidence: float


class FinalInference(View):
    """The inference of a trial that ends at a look. The adjusted estimate is median unbiased."""

    look: int
    sides: int
    confidence: float  # of the adjusted interval
    naive: TestedEffect
    adjusted: TestedEffect


class StatedBound(View):
    """A bound that the protocol states on another scale than z, beside an arm's own value."""

    boundary: Crossing
    scale: Literal["nominal_p", "estimate"]
    name: str  # of the scale, such as "hazard ratio"
    bound: float
    observed: float | None
    z: float | None  # the same bound on this arm's z


class Comparison(EffectEstimate):
    """One arm's test and estimates against the control, at one look.

    z above 0 favors the arm. What is not estimable is None.
    """

    arm: str
    z: float | None = None
    adjusted_z: float | None = None  # in a closed test, it is this that meets the efficacy bound
    stage_z: float | None = None  # in a test by stages, that of this look's own subjects
    first_stage_z: float | None = None  # for survival, once that stage's follow-up is complete
    cumulative_z: float | None = None  # that of all the data, which is not the test
    no_margin_z: float | None = None  # against no difference: with a margin, this tests for harm
    vaccine_cases: int | None = None  # if the test is of the split of the cases
    posterior_probability: float | None = None  # of benefit, if the protocol has a prior
    dropped: bool = False  # before this look, so it is not tested
    unstratified: EffectEstimate | None = None  # with several periods, for comparison only
    information: float | None = None
    bounds_information: float | None = None  # what its bounds correlate by, if that is its own
    crossed: Crossing | None = None
    # At the same look: futility behind harm, or harm behind efficacy.
    also_crossed: tuple[Crossing, ...] = ()
    holds_alpha: bool = True  # false for efficacy after a binding futility crossing, or a stop
    conditional_power: ConditionalPowerFigures | None = None
    predictive_power: float | None = None
    power_curve: PowerCurve | None = None
    repeated: RepeatedInference | None = None
    efficacy_estimate: float | None = None  # the bounds, on the scale of the estimate
    futility_estimate: float | None = None
    harm_estimate: float | None = None
    stated_bounds: tuple[StatedBound, ...] = ()
    stopped: FinalInference | None = None  # in a view, only at the look that the inference is from
    strata: tuple[StratumEffect, ...] = ()
    detail: SurvivalDetail | None = None
    figures: tuple[ReportedFigure, ...] = ()
    notes: tuple[str, ...] = ()  # on any rule that these data called for

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        """Every boundary that the arm crossed at this look."""
        return (self.crossed, *self.also_crossed) if self.crossed else ()

    def stated_bound(self, crossing: Crossing) -> StatedBound | None:
        """Return a boundary's bound, if the protocol states it on another scale than z."""
        return next((each for each in self.stated_bounds if each.boundary == crossing), None)

    def held_against(self, crossing: Crossing | None) -> float | None:
        """Return the statistic that is compared with a boundary; with None, that for efficacy."""
        if crossing == "harm" and self.no_margin_z is not None:
            return self.no_margin_z
        if crossing in (None, "efficacy") and self.adjusted_z is not None:
            return self.adjusted_z
        return self.z


class InterimAdvice(View):
    """The arm and the final target that the protocol's rule advises at the last interim look.

    The powers are conditional on the trend.
    """

    arm: str
    planned_target: int
    target: int | None = None
    zone: str | None = None
    planned_power: float | None = None
    new_power: float | None = None


class OwnScaleBounds(View):
    """One look's bounds on the scales other than z that its design has."""

    nominal_p: float | None = None  # the efficacy bound as a p-value, with the design's sides
    efficacy_cases: int | None = None  # the most in the vaccine arm that cross
    futility_cases: int | None = None  # the fewest that do, as for harm
    harm_cases: int | None = None
    posterior_cutoff: float | None = None  # efficacy is a probability above it
    futility_cutoff: float | None = None  # futility is one below it


class CriticalValues(OwnScaleBounds):
    """The efficacy, futility and harm bounds of one look, on the z scale."""

    efficacy_z: float | None = None
    futility_z: float | None = None
    harm_z: float | None = None

    def bound(self, crossing: Crossing) -> float | None:
        bounds = {"efficacy": self.efficacy_z, "futility": self.futility_z, "harm": self.harm_z}
        return bounds[crossing]

    def bound_for(self, comparison: Comparison, crossing: Crossing) -> float | None:
        """Return the bound on one arm's z. One on the estimate differs between arms."""
        stated = comparison.stated_bound(crossing)
        return stated.z if stated else self.bound(crossing)


class CountAndEffect(EffectEstimate):
    """An estimate, with the events or outcomes that it rests on."""

    events: int


class HypothesisResult(Comparison, CriticalValues):
    """One of several hypotheses, at one look. Its alpha and p-values are one-sided.

    Its z and estimate only describe the data unless it was `tested` at this look.
    """

    name: str
    subjects: int  # of its population, in the two arms compared
    unclassified: int = 0  # left out of its population for want of a baseline value
    events: int
    p_value: float | None = None  # nominal
    tested: bool = False
    not_tested_because: str | None = None
    pairs: PairResults | None = None  # of a win ratio
    spending_time: float | None = None
    final: bool = False  # this look is its last
    # What it holds once this look's rejections have passed theirs on, or what rejected it here.
    alpha: float | None = None
    nominal_p: float | None = None  # the efficacy bound
    rejected: bool = False  # at this look or before
    rejected_at: int | None = None
    # The look whose p-value crossed, with that p-value and its bound at the alpha that rejected.
    crossed_at: int | None = None
    crossing_data: CountAndEffect | None = None  # as corrected since
    crossing_p_value: float | None = None
    crossing_nominal_p: float | None = None
    rejecting_alpha: float | None = None
    # If alpha applies to earlier looks too, the bound of its last one at the alpha that it holds.
    last_nominal_p: float | None = None
    status: HypothesisStatus = "waiting"
    sequential_p_value: float | None = None
    adjusted_p_value: float | None = None
    by_arm: tuple[ArmCounts, ...] = ()
    by_stratum: tuple[StratumCounts, ...] = ()
    curves: tuple[SurvivalCurve, ...] = ()

    @property
    def looked_back(self) -> bool:
        """Whether it was rejected by the p-value of a look before the one that rejected it."""
        return self.crossed_at != self.rejected_at

    def is_new_test(self, look: int) -> bool:
        """Return whether its look tested it, and no earlier one had rejected it."""
        return self.tested and self.rejected_at in (None, look)


class DescribedEndpoint(View):
    """An endpoint that no hypothesis tests: its counts and estimates, with no test."""

    name: str
    title: str
    unit: Unit
    measure: str
    by_arm: tuple[ArmCounts, ...]
    estimates: dict[str, EffectEstimate]  # by experimental arm
    curves: tuple[SurvivalCurve, ...] = ()


class LookResult(CriticalValues):
    """What the analysis at a look found: its bounds, its comparisons and its counts by arm."""

    information_fraction: float
    cumulative_alpha: float | None = None
    # What its bounds correlate by, if not by `events`. It is 0 if the data gave no test.
    bounds_information: float | None = None
    comparisons: tuple[Comparison, ...] = ()
    # A protocol with [hypotheses] has these four, and no comparisons.
    hypotheses: tuple[HypothesisResult, ...] = ()
    graph: GraphState | None = None
    stopping_rule: StoppingRule | None = None
    described: tuple[DescribedEndpoint, ...] = ()
    advice: InterimAdvice | None = None
    conduct: AllocationHistory = AllocationHistory()
    by_arm: tuple[ArmCounts, ...] = ()
    by_stratum: tuple[StratumCounts, ...] = ()
    curves: tuple[SurvivalCurve, ...] = ()
    codes_held: int  # changes to the codes that awaited confirmation, and were not used


class ClosedLook(LookResult, DoneLook):
    """A look that was taken, with its unblinded result."""

    @property
    def crossed(self) -> set[Crossing]:
        """The boundaries that any arm or hypothesis crossed at this look."""
        return {each.crossed for each in (*self.comparisons, *self.hypotheses) if each.crossed}

    @property
    def was_tested(self) -> bool:
        """Whether it had bounds. One by the calendar that brings no new information has none."""
        return (self.cumulative_alpha, self.efficacy_z, self.futility_z) != (None, None, None)


class ProjectedLook(CriticalValues):
    """The bounds of a look to come, if it is taken at its target."""

    number: int
    target: int  # for a look that waits for no count, the one that is expected
    hypothesis: str | None = None  # whose bounds these are, at the alpha that it holds now


class AnalysisMethod(View):
    """How the arms are compared, in the words of a report."""

    arms: tuple[str, ...]
    control: str
    design: str
    by_rule: bool = False  # an early-phase design, which has none of the rest
    test: str = ""
    measure: str = ""
    scale: Literal["z", "cases", "posterior"] = "z"  # on which its bounds are stated
    design_estimate: float | None = None
    no_difference: float = 0
    null_estimate: float = 0  # the margin, if there is one
    higher_favors_treatment: bool = True
    # Clauses that follow "because", where these are not valid for the test.
    why_no_conditional_power: str | None = None
    why_no_adjusted_estimate: str | None = None
    has_futility: bool = False
    has_harm: bool = False
    sides: int = 1
    arms_unadjusted: bool = False  # each arm is tested at the whole alpha
    arms_compete: bool = False  # an arm's test depends on which others go on
    pools_variance: bool = False  # over arms whose sizes follow the results
    weighs_stages: bool = False  # by weights fixed in advance
    may_resize: bool = False  # the committee may set another final target
    # With several hypotheses, each has its own test and measure. The graph is that at the start.
    hypotheses: tuple[HypothesisMethod, ...] = ()
    graph: GraphState | None = None
    looks_back: bool = False  # alpha that a hypothesis receives applies to its earlier looks too

    def hypothesis(self, name: str) -> HypothesisMethod:
        return next(each for each in self.hypotheses if each.name == name)

    def of_its_arms(self, arm: str, counts: Sequence[ArmCounts]) -> list[ArmCounts]:
        """Return the counts of an experimental arm and of the control, without other arms'."""
        return [each for each in counts if each.arm in (self.control, arm)]

    def title_of(self, name: str) -> str:
        """Return a hypothesis's title, with its name if another has the same title."""
        title = self.hypothesis(name).title
        is_shared = sum(each.title == title for each in self.hypotheses) > 1
        return f"{title} ({name})" if is_shared else title

    @property
    def takes_agreed_cutoff(self) -> bool:
        """Whether a look may end on another day than its trigger says."""
        return not (self.by_rule or self.weighs_stages)

    @property
    def is_multi_arm(self) -> bool:
        """Whether there are more than two arms."""
        return len(self.arms) > 2

    @property
    def has_margin(self) -> bool:
        """Whether the null hypothesis is a margin, and not that of no difference."""
        return self.null_estimate != self.no_difference
