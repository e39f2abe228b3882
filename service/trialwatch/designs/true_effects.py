"""What a simulation takes to be true of an endpoint, whatever the scale of its test."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.features import Distribution, EndpointFeatures, is_multiplicative
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.endpoints.survival import Survival
from trialwatch.errors import InputError
from trialwatch.protocol.plan import EffectAssumptions
from trialwatch.protocol.text import folded


@dataclass(frozen=True)
class TrueEffects:
    """A *truth* is a hazard ratio for any survival test, and otherwise the test's own estimate.

    The *parameters* that it implies are each arm's hazard, rate, mean or odds.
    """

    endpoint: Endpoint

    @property
    def distribution(self) -> Distribution:
        return cast(Distribution, self.endpoint.distribution)  # a hierarchy is not drawn itself

    @property
    def measure(self) -> str:
        return Survival.measure if self._is_survival else self.endpoint.measure

    @property
    def option(self) -> str:
        """The flag of `simulate` that states a truth."""
        if self._is_survival:
            return "--hazard-ratio"
        return "--ratio" if self.endpoint.no_difference == 1 else "--difference"

    @property
    def planned(self) -> float | None:
        if self._is_survival:
            return self.endpoint.protocol.plan.hazard_ratio
        return self.endpoint.design_estimate

    @property
    def null(self) -> float:
        """The truth at the test's own null hypothesis."""
        estimate = self.endpoint.estimate_of(0)
        if self._is_survival and self._has_own_test:
            return round(self._hazard_ratio_at(estimate), 9)
        return round(estimate, 12) + 0.0  # and not -0.0

    @property
    def benefit_sign(self) -> int:
        """1 if a higher parameter is the better one, and otherwise -1."""
        if self._is_survival:
            return -1 if self.endpoint.table.higher_is_better else 1
        return 1 if self.endpoint.higher_favors_treatment else -1

    @property
    def margin(self) -> float:
        """The harm that the null allows, as a difference of parameters or the log of a ratio."""
        if not self._has_own_test:
            return self.endpoint.margin_effect
        return 0.0 - self.benefit_sign * self._effect(self.null)

    def benefit(self, truth: float) -> float:
        """Return how much better than the control a truth makes an arm, on the margin's scale."""
        return self.benefit_sign * self._effect(truth)

    def parameters(self, truths: Floats, trend: float) -> Floats:
        """Return each arm's, with the control's first, or raise `InputError`."""
        endpoint = self.endpoint
        if isinstance(endpoint, Survival):
            return Survival.true_parameters(endpoint, truths, trend)
        if self._is_ratio_of_rates and trend and endpoint.margin_effect:
            raise InputError(
                "--trend: adds the same to both rates, which moves their ratio off the margin."
            )
        return endpoint.true_parameters(truths, trend)

    def contrast(self, truth: float) -> float:
        """Return an arm's parameter over the control's, or less it if they are rates or means."""
        if is_multiplicative(self.distribution) or self.endpoint.no_difference == 0:
            return truth
        control, treated = self.parameters(np.array([truth]), 0)
        return float(treated - control)

    def of_contrast(self, contrast: float) -> float:
        """Return the truth that has such a contrast."""
        if is_multiplicative(self.distribution) or self.endpoint.no_difference == 0:
            return contrast
        if not self._is_ratio_of_rates:
            return math.exp(contrast)
        rate = (self.endpoint.protocol.plan.control_rate or math.nan) + contrast
        estimate = None
        if 0 < rate < 1:
            estimate = self.endpoint.assuming({"treatment_rate": rate}).design_estimate
        if estimate is None:
            raise InputError("That difference and plan.control_rate must give a rate from 0 to 1.")
        return estimate

    def stated_by(self, option: str, values: Sequence[float]) -> list[float] | None:
        """Return the truths that a flag states. None if it means nothing for this endpoint."""
        if option == self.option:
            return [*values]
        if option == "--difference" and self._is_ratio_of_rates:
            return [*map(self.of_contrast, values)]
        if option == "--difference" and self._is_survival and "difference" in self.endpoint.measure:
            return [*map(self._hazard_ratio_at, values)]
        return None

    def estimate_at(self, truth: float) -> float | None:
        """Return the value that the test's estimate aims at, if that is known."""
        if not self._is_survival:
            return truth
        if self.endpoint.protocol.plan.effect_delay_days and truth != 1:
            return None
        return self.endpoint.assuming({"hazard_ratio": truth}).design_estimate

    def features(self, *, at_null: bool) -> EndpointFeatures:
        """Return what else the plan assumes. The null hypothesis holds from the first day."""
        table = self.endpoint.table
        of_others = (key for key in EffectAssumptions.model_fields if key not in table.assumed_keys)
        plan = self.endpoint.assuming(dict.fromkeys(of_others)).protocol.plan
        adjusted_for = table.covariates if table.covariates_adjust == "test" else ()
        return EndpointFeatures(
            effect_delay=0.0 if at_null else plan.effect_delay_days or 0.0,
            competing_hazard=plan.competing_hazard,
            covariates=tuple(map(folded, adjusted_for)),
            covariate_correlation=plan.covariate_correlation or 0.0,
            level_probabilities=tuple(plan.control_probabilities or ()),
            dispersion=plan.dispersion or 0.0,
        )

    def in_words(self, features: EndpointFeatures) -> Iterator[str]:
        """Yield what a reader must know of how the endpoint is drawn."""
        of = f" of {self.endpoint.name}" if self.endpoint.name else ""
        if self.endpoint.is_entered:
            on_logs = ", on the scale of the ratio's log" if self.endpoint.no_difference else ""
            yield f"A t test of normal outcomes stands for the outside model{of}{on_logs}."
        if features.effect_delay:
            yield f"The hazard ratio{of} is 1 for the first {features.effect_delay:g} days."
        if features.competing_hazard:
            yield (
                f"Competing events{of} have the same hazard in every arm, and the hazard ratio is "
                "the cause-specific one."
            )
        elif self.endpoint.table.has_competing_risks:
            yield f"There are no competing events{of}, since competing_median_days is not stated."
        if features.covariate_correlation:
            correlation = features.covariate_correlation
            yield f"The covariates{of} are normal, and together correlate {correlation:g} with it."
            if self.distribution in ("survival", "ordinal"):
                yield f"The {self.measure} is that among subjects with the same covariates."
        elif features.covariates:
            yield f"The covariates{of} predict nothing, since covariate_correlation is not stated."

    def _effect(self, truth: float) -> float:
        contrast = self.contrast(truth)
        return math.log(contrast) if is_multiplicative(self.distribution) else contrast

    def _hazard_ratio_at(self, estimate: float) -> float:
        control, treated = self.endpoint.true_parameters(np.array([estimate]), 0)
        return float(treated / control)

    @property
    def _is_survival(self) -> bool:
        return self.distribution == "survival"

    @property
    def _is_ratio_of_rates(self) -> bool:
        return self.distribution == "binary" and self.endpoint.no_difference == 1

    @property
    def _has_own_test(self) -> bool:
        return isinstance(self.endpoint, SampleTest)
