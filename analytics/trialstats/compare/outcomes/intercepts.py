"""The information on a cumulative logit model's thresholds and strata, solved by its structure.

The thresholds' part is tridiagonal and the strata's is diagonal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, cg

from trialstats.results import Floats, Integers

_MOST_DENSE_THRESHOLDS = 100
_RIDGE = 1e-11  # keeps the information invertible while an intercept runs off


@dataclass(frozen=True)
class InterceptInformation:
    """Its rows are the thresholds, and then all strata but the first."""

    level: Integers
    stratum: Integers
    # The logistic density at the thresholds below and above each subject's level.
    lower_density: Floats
    upper_density: Floats
    gap_curvature: Floats  # what ties each threshold to the next

    def totals(self, at_lower: Floats, at_upper: Floats, in_stratum: Floats) -> Floats:
        """Each intercept's total of what the subjects give to their thresholds and their strata."""
        lower = np.bincount(self.level, at_lower)[1:]
        upper = np.bincount(self.level, at_upper)[:-1]
        return np.append(lower + upper, np.bincount(self.stratum, in_stratum)[1:])

    def solve(self, columns: Floats) -> Floats:
        """The inverse of the information, times some columns."""
        weights = self.lower_density + self.upper_density
        diagonal = self.totals(self.lower_density, self.upper_density, weights) + _RIDGE
        thresholds = len(self.gap_curvature) + 1
        diagonal[: thresholds - 1] += self.gap_curvature
        diagonal[1:thresholds] += self.gap_curvature
        if thresholds <= _MOST_DENSE_THRESHOLDS:
            return self._by_eliminating_strata(diagonal, columns, thresholds)
        return self._by_eliminating_thresholds(diagonal, columns, thresholds)

    def _by_eliminating_strata(self, diagonal: Floats, columns: Floats, thresholds: int) -> Floats:
        strata = len(diagonal) - thresholds + 1
        cell = self.level * strata + self.stratum
        lower, upper = (
            np.bincount(cell, density, (thresholds + 1) * strata).reshape(-1, strata)
            for density in (self.lower_density, self.upper_density)
        )
        crossed = -(lower[1:, 1:] + upper[:-1, 1:])
        scaled = crossed / diagonal[thresholds:]
        ties = np.diag(self.gap_curvature, 1)
        reduced = np.diag(diagonal[:thresholds]) - ties - ties.T - scaled @ crossed.T
        by_stratum = columns[thresholds:]
        first = np.linalg.solve(reduced, columns[:thresholds] - scaled @ by_stratum)
        return np.vstack([first, (by_stratum - crossed.T @ first) / diagonal[thresholds:, None]])

    def _by_eliminating_thresholds(
        self, diagonal: Floats, columns: Floats, thresholds: int
    ) -> Floats:
        """The strata's equations are then dense, so conjugate gradients solve them unformed."""
        factor = cholesky_banded([np.append(0, -self.gap_curvature), diagonal[:thresholds]])

        def within_thresholds(values: Floats) -> Floats:
            return np.asarray(cho_solve_banded((factor, False), values, check_finite=False))

        of_strata = diagonal[thresholds:]
        if not len(of_strata):
            return within_thresholds(columns)
        cells = (self.level, self.stratum)
        lower = csr_array((self.lower_density, cells))
        upper = csr_array((self.upper_density, cells))
        crossed = -(lower[1:, 1:] + upper[:-1, 1:])
        transposed = crossed.T

        def reduced(effects: Floats) -> Floats:
            explained = transposed.dot(within_thresholds(np.asarray(crossed @ effects)))
            return np.asarray(of_strata * effects - explained)

        operator = LinearOperator((len(of_strata),) * 2, reduced, dtype=float)
        rough_inverse = diags_array(1 / of_strata)
        targets = columns[thresholds:] - transposed @ within_thresholds(columns[:thresholds])
        solutions = []
        for target in targets.T:
            solution, failed = cg(operator, target, rtol=1e-9, maxiter=500, M=rough_inverse)
            if failed:
                raise np.linalg.LinAlgError("the strata's effects were not found")
            solutions.append(solution)
        second = np.column_stack(solutions)
        return np.vstack([within_thresholds(columns[:thresholds] - crossed @ second), second])
