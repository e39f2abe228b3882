"""Least squares for a crossover trial, whose effects may not all be estimable."""

import numpy as np

from trialstats.results import Floats, Integers

_NEGLIGIBLE = 1e-9  # a singular value of columns of indicators, beside the largest


def indicators(codes: Integers, levels: int) -> Floats:
    """A column for each level but the first. A negative code has none."""
    return np.asarray(codes[:, None] == np.arange(1, levels), dtype=float)


def subject_means(values: Floats, subjects: Integers) -> Floats:
    """For each row, the means of the columns over its subject's rows. Subjects count from 0."""
    rows = np.bincount(subjects)
    totals = np.zeros((len(rows), values.shape[1]))
    np.add.at(totals, subjects, values)
    return np.asarray(totals[subjects] / rows[subjects, None])


class LinearModel:
    """The columns of a linear model, which may be collinear."""

    def __init__(self, columns: Floats) -> None:
        left, singular, right = np.linalg.svd(columns, full_matrices=False)
        kept = singular > _NEGLIGIBLE * singular.max(initial=1)
        self.rank = int(kept.sum())
        self._left = left[:, kept]
        self._singular = singular[kept]
        self._right = right[kept]

    @property
    def log_determinant(self) -> float:
        """The log of the product of the nonzero eigenvalues of X'X."""
        return 2 * float(np.log(self._singular).sum())

    def weights(self, contrast: Floats) -> Floats | None:
        """The weights on the rows that estimate a contrast of the coefficients best, if any do."""
        coordinates = self._right @ contrast
        beyond_reach = contrast - coordinates @ self._right
        if np.abs(beyond_reach).max() > 1e-7 * np.abs(contrast).max():
            return None
        return np.asarray(self._left @ (coordinates / self._singular))

    def residual_squares(self, outcomes: Floats) -> float:
        residuals = outcomes - self._left @ (outcomes @ self._left)
        return float(residuals @ residuals)
