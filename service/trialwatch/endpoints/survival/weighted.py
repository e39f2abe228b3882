"""The weighted log-rank test, and the max-combo of several."""

from collections.abc import Iterator
from typing import Self

from pydantic import model_validator
from scipy.special import ndtri

from trialstats.arguments import Amount
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.samples import TimeToEventSample
from trialstats.compare.survival.max_combo import (
    USUAL_GAMMA,
    USUAL_RHO,
    MaxCombo,
    checked_components,
    max_combo_of,
)
from trialstats.compare.survival.weighted_logrank import (
    Exponent,
    LogRankWeights,
    MaxWeight,
    checked_weights,
    weighted_log_rank_of,
)
from trialwatch.endpoints.endpoint import Contrast, LookCorrelation
from trialwatch.endpoints.survival.beside_hazard_ratio import BesideHazardRatio, NoMarginTable
from trialwatch.protocol.endpoint import NamedTest
from trialwatch.views.estimates import ReportedFigure

_LATE_WEIGHTS = (
    "A gamma above 0 gives early events almost no weight in the test. An arm that does early harm "
    "can then win, though it is at no time better than the control. Modest weights prevent that: "
    "the family weighted-log-rank with max_weight or delay."
)
_NEARLY_ONE = 1 - 1e-12  # beyond which a p-value has too few digits to give a z


class WeightedLogRankSettings(NamedTest):
    rho: Exponent = 0.0
    gamma: Exponent = 0.0
    max_weight: MaxWeight | None = None
    delay: Amount | None = None  # in days on study

    @property
    def weights(self) -> LogRankWeights:
        return LogRankWeights(self.rho, self.gamma, self.max_weight, self.delay)

    @model_validator(mode="after")
    def _has_one_kind_of_weights(self) -> Self:
        checked_weights(self.weights)
        return self


class WeightedLogRankTable(NoMarginTable):
    test_family = "weighted-log-rank"

    test: WeightedLogRankSettings


class WeightedLogRankTest(BesideHazardRatio):
    """Its information is the variance of its score, which does not grow as the events do."""

    table_model = WeightedLogRankTable
    table: WeightedLogRankTable

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        weights = self.table.test.weights
        if not weights.are_modest:
            return self._with_its_terms(f"weighted log-rank test {_short_name(weights)}")
        caps = []
        if weights.max_weight is not None:
            caps.append(f"up to {weights.max_weight:g}")
        if weights.delay is not None:
            caps.append(f"until day {weights.delay:g}")
        return self._with_its_terms(
            f"modestly weighted log-rank test (weights rise {' and '.join(caps)})"
        )

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        sets = sample.survival.risk_sets
        found = weighted_log_rank_of(self._oriented(sets), self.table.test.weights)
        return self._beside_hazard_ratio(sets, found.z, found.variance)

    def warnings(self) -> Iterator[str]:
        if self.table.test.gamma:
            yield _LATE_WEIGHTS
        if self.table.test.weights == LogRankWeights():
            yield (
                "The test states no weights, so it is the ordinary log-rank test. Give "
                "rho and gamma, or max_weight or delay."
            )


class MaxComboSettings(NamedTest):
    rho: tuple[Exponent, ...] = USUAL_RHO
    gamma: tuple[Exponent, ...] = USUAL_GAMMA

    @property
    def components(self) -> list[LogRankWeights]:
        return checked_components(self.rho, self.gamma)

    @model_validator(mode="after")
    def _pair_up(self) -> Self:
        checked_components(self.rho, self.gamma)
        return self


class MaxComboTable(NoMarginTable):
    test_family = "max-combo"

    test: MaxComboSettings


class MaxComboTest(BesideHazardRatio):
    """Its z is the normal quantile of its p-value, and its information is the log-rank test's."""

    table_model = MaxComboTable
    table: MaxComboTable

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        components = ", ".join(map(_short_name, self.table.test.components))
        return self._with_its_terms(f"max-combo test of {components}")

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        sets = sample.survival.risk_sets
        components = self.table.test.components
        found = max_combo_of(self._oriented(sets), components)
        figures = tuple(
            ReportedFigure(
                name=f"component_z_{number}",
                title=f"z of {_short_name(weights)}, not to be held against a bound",
                value=z,
            )
            for number, (weights, z) in enumerate(
                zip(components, found.component_z, strict=True), start=1
            )
        )
        return self._beside_hazard_ratio(sets, _z_of(found), log_rank_of(sets).variance, figures)

    @property
    def correlation(self) -> LookCorrelation:
        return "unknown"

    def warnings_of_harm_on_z(self) -> Iterator[str]:
        yield (
            "The max-combo test looks only for benefit: its z is low only if every component's is, "
            "so a bound on z can miss harm that comes early or late. Keep the test one-sided, and "
            "state the harm bound on the hazard ratio, with estimate."
        )

    def warnings(self) -> Iterator[str]:
        if any(self.table.test.gamma):
            yield _LATE_WEIGHTS


def _z_of(found: MaxCombo) -> float | None:
    """Return the z that has the test's p-value. Far out in a tail, it is all but the maximum."""
    if found.p_value is None or not 0 < found.p_value < _NEARLY_ONE:
        return found.max_z
    return -float(ndtri(found.p_value))


def _short_name(weights: LogRankWeights) -> str:
    return f"FH({weights.rho:g}, {weights.gamma:g})"
