"""The two-stage test under a conditional error function."""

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
    """Two arms and two stages under a conditional error function, such as Fisher's."""

    error_function: ConditionalErrorFunction
    alpha: float

    uses_stage_z = True

    def boundary_counts(self, places: Sequence[LookTiming]) -> tuple[int, ...]:
        return (*(place.target for place in places[:-1]), self.planned_count)

    def bounds(self, places: Sequence[LookTiming]) -> LookBounds:
        limits, early = super().bounds(places), self.error_function.efficacy_p
        if len(places) == 1:
            return limits
        efficacy = np.array([-ndtri(early), np.inf])
        return replace(limits, efficacy=efficacy, cumulative_alpha=np.array([early, self.alpha]))

    def required(
        self, before: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        first = np.nan_to_num(before[0].z)
        return self.error_function.required(first[:, 0])[:, None]

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return super().remaining_looks(taken, now, ahead) if taken else None

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        first, *second = ndtr(-stagewise_z(taken)).ravel().tolist()
        return self.error_function.p_value(first, *second) if second else float(first)

    def power(self, places: Sequence[LookTiming], drift: float) -> float | None:
        if len(places) == 1:
            return super().power(places, drift)
        share = places[0].count / places[1].count
        first, second = drift * np.sqrt([share, 1 - share])
        early = float(ndtr(first + ndtri(self.error_function.efficacy_p)))
        futile = min(self.error_function.futility_p, float(ndtr(-self.bounds(places).futility[0])))
        return min(
            early + replace(self.error_function, futility_p=futile).passing(first, second)[0], 1
        )
