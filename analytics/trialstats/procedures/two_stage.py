"""The test of two arms in two stages under a conditional error function, such as Fisher's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from trialstats.adaptive.error_functions import ConditionalErrorFunction
from trialstats.procedures.conditional_error import ConditionalErrorTest
from trialstats.procedures.inverse_normal import stagewise_z
from trialstats.procedures.looks import LookBounds, LookStatistics, LookTiming, RemainingLooks
from trialstats.results import Floats


@dataclass(frozen=True)
class TwoStageTest(ConditionalErrorTest):
    """Tests the second stage's own data at the level that the first stage's result leaves."""

    error_function: ConditionalErrorFunction
    alpha: float

    uses_stage_z = True

    def boundary_counts(self, timings: Sequence[LookTiming]) -> tuple[int, ...]:
        return (*(timing.target for timing in timings[:-1]), self.planned_count)

    def bounds(self, timings: Sequence[LookTiming]) -> LookBounds:
        """The bounds, of which the final one for efficacy is infinite: it depends on results."""
        bounds = super().bounds(timings)
        if len(timings) == 1:
            return bounds
        first_alpha = self.error_function.efficacy_p
        return replace(
            bounds,
            efficacy=np.array([-ndtri(first_alpha), np.inf]),
            cumulative_alpha=np.array([first_alpha, self.alpha]),
        )

    def required_z(
        self, interims: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        first_z = np.nan_to_num(interims[0].z)
        return self.error_function.required_z(first_z[:, 0])[:, None]

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return super().remaining_looks(taken, now, ahead) if taken else None

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        stage_p_values: list[float] = ndtr(-stagewise_z(taken)).ravel().tolist()
        if len(stage_p_values) == 1:
            return stage_p_values[0]
        return self.error_function.p_value(*stage_p_values)

    def power(self, timings: Sequence[LookTiming], drift: float) -> float | None:
        if len(timings) == 1:
            return super().power(timings, drift)
        first_share = timings[0].count / timings[1].count
        first_mean, second_mean = drift * np.sqrt([first_share, 1 - first_share])
        rejects_early = float(ndtr(first_mean + ndtri(self.error_function.efficacy_p)))
        # A futility bound costs power even if it does not bind, and so is not in the function.
        bound_p = float(ndtr(-self.bounds(timings).futility[0]))
        futility_p = min(self.error_function.futility_p, bound_p)
        with_futility = replace(self.error_function, futility_p=futility_p)
        rejects_late, _ = with_futility.second_stage_probabilities(first_mean, second_mean)
        return min(rejects_early + rejects_late, 1)
