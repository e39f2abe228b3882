"""What the tests share whose estimate is a risk ratio or an odds ratio."""

import math
from abc import ABC
from collections.abc import Iterator

from trialstats.compare.outcomes.estimates import LogRatio, RatioScore
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.outcomes.model_notes import ALL_ALIKE
from trialwatch.endpoints.outcomes.outcome_test import OutcomeTest
from trialwatch.endpoints.ratio_scale import RatioScale

_WIDEST_USUAL_MARGIN = 3
# A score's information is that under the null hypothesis, and a later Wald test of so large an
# effect may have far less. Bounds take this share of it, so that such a test is not skipped. They
# then understate the correlation of the two looks, which spends no more alpha.
_SHARE_FOR_BOUNDS = 0.01


def check_ratio_margin(margin: float) -> None:
    if not 0.001 <= margin <= 1000:
        raise ValueError("margin must be the ratio under the null hypothesis, from 0.001 to 1000")


class OutcomeRatio(RatioScale, OutcomeTest, ABC):
    """A Wald test of a log ratio, or the score test where the ratio has no estimate."""

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.margin_effect > math.log(_WIDEST_USUAL_MARGIN):
            yield (
                f"{self.key}.margin is the {self.measure} under the null hypothesis, and not a "
                f"difference. At {self._null_ratio:g}, a far worse arm counts as non-inferior."
            )

    @property
    def _benefit_sign(self) -> int:
        return 1 if self.table.higher_is_better else -1

    @property
    def _null_ratio(self) -> float:
        return self.table.margin or 1.0

    def _wald_test(self, ratio: LogRatio) -> Contrast:
        error = ratio.standard_error
        effect = self.margin_effect + self._benefit_sign * ratio.value
        return Contrast(math.exp(ratio.value), ratio.interval(), effect / error, error**-2)

    def _score_test(self, score: RatioScore | None, why: str, *, has_both_arms: bool) -> Contrast:
        if score is None:
            return Contrast().with_notes(ALL_ALIKE) if has_both_arms else Contrast()
        return Contrast(
            z=self._benefit_sign * score.z + 0.0,
            information=score.information,
            bounds_information=score.information * _SHARE_FOR_BOUNDS,
            notes=(f"The {self.measure} has no estimate, {why}. This z is the score test's.",),
        )
