"""A Bayesian monitoring rule, as cutoffs for the number of responses."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from trialstats.early_phase.bayesian import beta_binomial_posterior, exceeds
from trialstats.early_phase.single_arm.design import SingleArmDesign, design_of
from trialstats.errors import InputError


@dataclass(frozen=True)
class BayesianMonitoring:
    """A rule that stops a single-arm trial on a posterior or a predictive probability.

    The figure watched is the posterior probability that the rate is above `threshold`.

    With `predicted_subjects`, an interim analysis watches the chance that this will be above
    `final_cutoff` at that size.
    """

    threshold: float
    prior: tuple[float, float]
    final_cutoff: float
    stop_above: float | None
    stop_below: float | None
    predicted_subjects: int | None

    def watched(self, subjects: int, responses: int) -> float:
        """The probability that an interim analysis compares with `stop_above` and `stop_below`."""
        if self.predicted_subjects is None:
            return self._probability_above(subjects, responses)
        found = beta_binomial_posterior(
            subjects=subjects,
            responses=responses,
            threshold=self.threshold,
            prior=self.prior,
            final_subjects=self.predicted_subjects,
            posterior_cutoff=self.final_cutoff,
        )
        return found.predictive_probability or 0.0

    def final_responses(self, subjects: int) -> int:
        """The fewest responses that pass the final cutoff, or `subjects` + 1 if none do."""

        def passes(responses: int) -> bool:
            return bool(exceeds(self._probability_above(subjects, responses), self.final_cutoff))

        return bisect_left(range(subjects + 1), True, key=passes)

    def design(self, sizes: Sequence[int]) -> SingleArmDesign:
        """The cutoffs at these sizes. They exist because the figure rises with the responses."""
        futility: list[int] = []
        efficacy: list[int | None] = []
        for size in sizes[:-1]:
            futility.append(self._fewest(size, self.stop_below) - 1 if self.stop_below else -1)
            enough = self._fewest(size, self.stop_above) if self.stop_above else size + 1
            efficacy.append(enough if enough <= size else None)
        needed = self.final_responses(sizes[-1])
        if needed > sizes[-1]:
            raise InputError(f"final_cutoff: no result of {sizes[-1]} subjects would pass it.")
        return design_of("looks", sizes, (*futility, needed - 1), efficacy)

    def _fewest(self, subjects: int, level: float) -> int:
        """The fewest responses with which the figure watched is above a level."""

        def passes(responses: int) -> bool:
            return bool(exceeds(self.watched(subjects, responses), level))

        return bisect_left(range(subjects + 1), True, key=passes)

    def _probability_above(self, subjects: int, responses: int) -> float:
        found = beta_binomial_posterior(
            subjects=subjects, responses=responses, threshold=self.threshold, prior=self.prior
        )
        return found.probability_above
