"""The fit of a crossover trial's outcomes, with a fixed or a random effect for each subject."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import fdtrc

from trialstats.compare.effects import Effect, tested_effect
from trialstats.crossover.least_squares import LinearModel, subject_means
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Integers

# Values of log(1 + between variance / within variance), on which the likelihood is first searched.
_LOG_RATIOS = np.append(0, np.geomspace(0.01, 30, 24))


@dataclass(frozen=True)
class TermFit:
    """The F test that some columns add nothing to the others."""

    freedom: int
    denominator_freedom: int
    statistic: float
    p_value: float


class SubjectModel:
    """A linear model of outcomes, whose first column is the intercept.

    Fixed subjects take each subject's mean out of every row. Random ones take out the share of it
    that leaves the errors independent, at the variances of restricted maximum likelihood (REML).
    """

    def __init__(
        self, columns: Floats, outcomes: Floats, subjects: Integers, *, random: bool
    ) -> None:
        self._rows = np.column_stack([columns, outcomes - outcomes.mean()])
        self._means = subject_means(self._rows, subjects)
        self._subjects = subjects
        self._periods = np.bincount(subjects)
        self._columns, self._outcomes = self._transformed(math.inf)
        self._within_columns = self._columns
        self._within = self._model = LinearModel(self._columns)
        self.freedom = len(outcomes) - len(self._periods) - self._within.rank
        if self.freedom < 1:
            raise InputError(
                "outcome: has too few values to estimate the variance within subjects. It needs "
                "more subjects with two periods or more, or a model with fewer effects."
            )
        squares = self._within.residual_squares(self._outcomes)
        # A perfect fit leaves a variance that is only rounding.
        is_exact = math.sqrt(squares / len(outcomes)) <= 1e-14 * np.abs(outcomes).max() + 1e-140
        self.within_variance = 0.0 if is_exact else squares / self.freedom
        self.between_variance: float | None = None
        self._between_freedom = self.freedom
        if random:
            self._fit_random_subjects()

    def is_within_subjects(self, contrast: Floats) -> bool:
        """Whether a contrast can be estimated without comparing one subject with another."""
        return self._within.weights(contrast) is not None

    def contrast_freedom(self, contrast: Floats) -> int:
        return self.freedom if self.is_within_subjects(contrast) else self._between_freedom

    def effect(self, contrast: Floats, confidence: float) -> Effect | None:
        """The estimate and test of a contrast of the coefficients, if it is estimable."""
        weights = self._model.weights(contrast)
        if weights is None:
            return None
        error = math.sqrt(self.within_variance * (weights @ weights))
        freedom = self.contrast_freedom(contrast)
        return tested_effect(float(weights @ self._outcomes), error, freedom, confidence)

    def term_test(self, term: Flags) -> TermFit | None:
        """The test of the columns marked, unless the others hold all that they do."""
        reduced = LinearModel(self._columns[:, ~term])
        freedom = self._model.rank - reduced.rank
        if not (freedom and self.within_variance):
            return None
        within_freedom = self._within.rank - LinearModel(self._within_columns[:, ~term]).rank
        denominator = self.freedom if within_freedom == freedom else self._between_freedom
        left = self._model.residual_squares(self._outcomes)
        gained = max(reduced.residual_squares(self._outcomes) - left, 0)
        statistic = gained / freedom / self.within_variance
        return TermFit(
            freedom, denominator, statistic, float(fdtrc(freedom, denominator, statistic))
        )

    def _transformed(self, ratio: float) -> tuple[Floats, Floats]:
        """The columns and outcomes, at a ratio of the variance between subjects to that within."""
        share = 1 - 1 / np.sqrt(1 + ratio * self._periods)
        rows = self._rows - share[self._subjects, None] * self._means
        return rows[:, :-1], rows[:, -1]

    def _fit_random_subjects(self) -> None:
        rank = LinearModel(self._rows[:, :-1]).rank
        between_freedom = len(self._periods) - (rank - self._within.rank)
        if between_freedom < 1 or not self.within_variance:
            raise InputError(
                "subject_effects: cannot be random, since these data cannot give both the variance "
                "between subjects and that within them. Use fixed."
            )
        self._between_freedom = min(between_freedom, self.freedom)
        residual_freedom = len(self._subjects) - rank

        def deviance(log_ratio: float) -> float:
            ratio = math.expm1(log_ratio)
            columns, outcomes = self._transformed(ratio)
            model = LinearModel(columns)
            spread = residual_freedom * math.log(model.residual_squares(outcomes))
            return spread + float(np.log1p(ratio * self._periods).sum()) + model.log_determinant

        nearest = int(np.argmin([deviance(each) for each in _LOG_RATIOS]))
        around = _LOG_RATIOS[max(nearest - 1, 0) : nearest + 2]
        best = minimize_scalar(
            deviance, bounds=(around[0], around[-1]), method="bounded", options={"xatol": 1e-10}
        )
        ratio = math.expm1(best.x) if best.fun < deviance(0) - 1e-10 else 0.0
        self._columns, self._outcomes = self._transformed(ratio)
        self._model = LinearModel(self._columns)
        self.within_variance = self._model.residual_squares(self._outcomes) / residual_freedom
        self.between_variance = ratio * self.within_variance
