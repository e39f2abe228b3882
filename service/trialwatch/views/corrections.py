"""The results of rechecking past analyses: on corrected data, or by other software.

All of this is closed.
"""

from datetime import datetime
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.early_phase import StageResult
from trialwatch.views.estimates import Crossing as Crossing
from trialwatch.views.estimates import EffectEstimate
from trialwatch.views.results import ClosedLook, Comparison, HypothesisResult


class RetestedArm(EffectEstimate):
    """An arm's test at a past look's cutoff, on the latest data."""

    arm: str
    z: float | None
    crossed: Crossing | None
    hypothesis: str | None = None  # if there are several
    vaccine_cases: int | None = None
    posterior_probability: float | None = None
    rejected: bool = False  # that hypothesis, at this look or before


class OutdatedLook(View):
    """A look that corrections have materially changed, and what it would find now.

    `statement` is an early-phase rule's. With neither that nor `comparisons`, the corrected data
    no longer allow the look at all.
    """

    look: int
    status: Literal["outdated"] = "outdated"
    snapshot: int
    events: int
    result_changes: bool
    comparisons: tuple[RetestedArm, ...] = ()
    statement: str | None = None
    # The commands that enter the estimates which the outside model must give anew. Until they are
    # entered, the rest is on the estimates as they were, and the result is not known.
    needs_estimates: tuple[str, ...] = ()


class ReviewedLook(View):
    """One look as checked against the latest data.

    `used` and `latest` are digests of its inputs: those that it used, and those of the latest data.
    """

    occasion: str
    used: str
    latest: str
    outdated: OutdatedLook | None = None


class CorrectionsReview(View):
    """The latest check of whether corrections to the data have changed the looks taken.

    Despite its name, which stored reviews fix, `as_of` is no date. It identifies the snapshot,
    treatment codes and looks that the check saw, so that the same check is not made twice.
    """

    as_of: str = ""
    looks: tuple[ReviewedLook, ...] = ()


class SecondOpinion(View):
    """The double programming of a survival analysis by other software. Each list names figures."""

    look: int
    occasion: str
    software: str
    agreed: tuple[str, ...]
    differences: tuple[str, ...]  # with both values
    not_checked: tuple[str, ...]  # with the reason


# The figures of a comparison that release 0.1.0 could get wrong, though its test was right.
RESTATED = (
    "repeated",
    "stopped",
    "efficacy_estimate",
    "futility_estimate",
    "harm_estimate",
    "power_curve",
    "detail",
    "holds_alpha",
)


class Restatement(View):
    """An analysis's estimates from an earlier software release, recomputed by this release."""

    look: int
    software: str
    comparisons: tuple[Comparison, ...]
    result_changes: bool  # that release missed a crossing

    def applied_to(self, look: ClosedLook) -> ClosedLook:
        """Return the look with these estimates. Its test and result stay as they were recorded."""
        comparisons = []
        for recorded, again in zip(look.comparisons, self.comparisons, strict=True):
            figures = {name: getattr(again, name) for name in RESTATED}
            figures["stopped"] = again.stopped if recorded.stopped else None
            comparisons.append(recorded.model_copy(update=figures))
        return look.model_copy(update={"comparisons": tuple(comparisons)})


class SupersedingAnalysis(View):
    """A look analyzed again on corrected data, at its own cutoff and against its own bounds."""

    look: int
    events: int
    snapshot: int
    reason: str
    comparisons: tuple[Comparison, ...]
    hypotheses: tuple[HypothesisResult, ...] = ()
    stage: StageResult | None = None
    after_redo: int = 0  # that of the look, which tells it from one taken in its place


class RedoRecord(View):
    """The statistician's order to take a look, and the later ones, again."""

    number: int
    look: int
    reason: str
    by: str
    ordered_at: datetime
    originals: tuple[ClosedLook, ...] = ()  # in a view, the looks that it replaced
