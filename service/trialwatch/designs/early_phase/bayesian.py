"""The Bayesian single-arm design, which watches a posterior or a predictive probability."""

import functools
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field

from trialstats.arguments import Number, Probability
from trialstats.early_phase import beta_binomial_posterior
from trialstats.early_phase.single_arm.bayesian_cutoffs import BayesianMonitoring
from trialstats.early_phase.single_arm.design import SingleArmDesign
from trialwatch.designs.early_phase.design import EarlyPhaseTable
from trialwatch.designs.early_phase.single_arm_base import CROSSED_IN_WORDS, SingleArmBase
from trialwatch.designs.early_phase.subjects import EnrolledSubjects, EvaluatedSubjects
from trialwatch.designs.refusals import Refusal
from trialwatch.errors import InputError
from trialwatch.views.early_phase import Figure, StageDecision, StageResult

_BetaParameter = Annotated[Number, Field(ge=1e-6, le=1e9)]

_cutoffs_of = functools.lru_cache(maxsize=256)(BayesianMonitoring.design)


class BayesianTable(EarlyPhaseTable):
    """The [design] table of a Bayesian single-arm trial.

    The rule monitors the posterior probability that the rate is above `threshold`. With
    `predictive`, it is the chance that this will be above `final_cutoff` at the last look.
    """

    kind: Literal["bayesian"]
    threshold: Probability
    target_rate: Probability | None = None
    prior: tuple[_BetaParameter, _BetaParameter] = (1, 1)
    final_cutoff: Probability = 0.9
    predictive: bool = False
    stop_above: Probability | None = None
    stop_below: Probability | None = None


class BayesianDesign(SingleArmBase):
    """One arm's responses or toxicities, under a beta prior."""

    table_model = BayesianTable
    table: BayesianTable
    null_rate_name = "Threshold"

    @property
    def null_rate(self) -> float:
        return self.table.threshold

    @property
    def target_rate(self) -> float | None:
        return self.table.target_rate

    def cutoffs(self, sizes: Sequence[int]) -> SingleArmDesign:
        if sizes[-1] > 2000:
            raise InputError("looks: this design has at most 2,000 subjects.")
        if (self.table.stop_below or 0) >= (self.table.stop_above or 1):
            raise InputError("stop_below: must be below stop_above.")
        return _cutoffs_of(self._monitoring, tuple(sizes))

    def judge_latest(
        self, enrolled: EnrolledSubjects, sizes: Sequence[int], looks_taken: int
    ) -> StageResult | None:
        if not self.counts_toxicities:
            return super().judge_latest(enrolled, sizes, looks_taken)
        # Toxicity is held against every boundary, those of the analyses already taken too.
        for number, (size, _, enough) in enumerate(self.cutoffs(sizes).looks(), start=1):
            data = enrolled.evaluated_among(size)
            if data.responses < enough:
                continue
            if number <= looks_taken and len(data) == size:
                return self.judge(data, sizes)
            finding = f"the toxicity boundary of {enough} in the first {size} is reached"
            return self._so_far(data, sizes, "harm", finding)
        return self._below_every_boundary(enrolled.evaluated, sizes, looks_taken)

    def _below_every_boundary(
        self, data: EvaluatedSubjects, sizes: Sequence[int], looks_taken: int
    ) -> StageResult | None:
        """Return the result on all the toxicities. The final cutoff also holds for an overrun."""
        if not (len(data) or looks_taken):
            return None
        if len(data) > sizes[-1]:
            enough = self._monitoring.final_responses(len(data))
            if data.responses >= enough:
                finding = "which is more than were planned, the final cutoff for toxicity is passed"
                return self._so_far(data, sizes, "harm", finding, bound=enough)
        elif len(data) == sizes[-1] and looks_taken == len(sizes):
            final = self.judge(data, sizes)
            if not final.ends:
                return final
        return self._so_far(data, sizes, "continue", CROSSED_IN_WORDS["continue"])

    def _so_far(
        self,
        data: EvaluatedSubjects,
        sizes: Sequence[int],
        decision: StageDecision,
        finding: str,
        bound: int | None = None,
    ) -> StageResult:
        statement = f"With {self._count_in_words(data)} so far, {finding}."
        figures = self._own_figures(data, sizes)
        return self.stage_result(
            data, decision, statement, bound=bound, figures=figures, marks=self._marks
        )

    def _own_figures(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> dict[str, Figure]:
        posterior = beta_binomial_posterior(
            subjects=len(data),
            responses=data.responses,
            threshold=self.table.threshold,
            prior=self.table.prior,
        )
        figures: dict[str, Figure] = {
            "posterior_mean": posterior.estimate,
            "posterior_interval": posterior.interval,
            "probability_above": posterior.probability_above,
        }
        if self.table.predictive and len(data) < sizes[-1]:
            figures["predictive_probability"] = self._monitoring.watched(
                subjects=len(data), responses=data.responses
            )
        return figures

    def _conflicts_of_rule(self) -> Iterator[Refusal]:
        if self.table.stop_below and self.counts_toxicities:
            yield "design.stop_below", "is for responses. Few toxicities are no reason to stop."

    @property
    def _monitoring(self) -> BayesianMonitoring:
        table = self.table
        return BayesianMonitoring(
            threshold=table.threshold,
            prior=table.prior,
            final_cutoff=table.final_cutoff,
            stop_above=table.stop_above,
            stop_below=table.stop_below,
            predicted_subjects=table.looks[-1] if table.predictive else None,
        )
