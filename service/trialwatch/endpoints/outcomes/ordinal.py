"""An ordinal endpoint, compared by the proportional odds model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from trialstats.compare.outcomes.cumulative_logit import (
    cumulative_logit_score,
    fit_cumulative_logit,
)
from trialstats.compare.outcomes.rate_ratios import StratumTables
from trialstats.compare.samples import OutcomeSample
from trialstats.planning.ordinal import level_probabilities, ordinal_information
from trialstats.results import Floats
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.outcomes.model_notes import WITHOUT_COVARIATES, logistic_notes
from trialwatch.endpoints.outcomes.ratio import OutcomeRatio, check_ratio_margin
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.levels import Levels, level_key, level_number

_SEPARATED = "since the arms overlap in one level at most"


class OrdinalTable(EndpointTable):
    """The [endpoint] table of an ordinal endpoint."""

    recorded_as = "level"
    plan_keys = ("odds_ratio", "control_probabilities")
    test_family = "proportional-odds"
    measures = ("odds-ratio",)
    covariates_adjust = "test"

    levels: Levels

    @property
    def ordered_levels(self) -> tuple[str, ...]:
        return self.levels

    def outcome_as_written(self, outcome: float) -> str:
        return self.levels[int(outcome)] if math.isfinite(outcome) else ""

    def check_margin(self, margin: float) -> None:
        check_ratio_margin(margin)

    def frozen(self) -> dict[str, object]:
        return super().frozen() | {"levels": tuple(map(level_key, self.levels))}


class Ordinal(OutcomeRatio):
    """An outcome that is one of some ordered levels. The estimate is the odds of a higher one."""

    table_model = OrdinalTable
    table: OrdinalTable
    distribution = "ordinal"
    measure = "common odds ratio"
    simulation_needs = ("control_probabilities",)
    reestimation_needs = ()

    def refusals(self) -> Iterator[tuple[str, str]]:
        yield from super().refusals()
        levels = self.table.levels
        stated = [self.protocol.plan.control_probabilities]
        stated += [
            each.control_probabilities
            for name, each in self.protocol.hypotheses.items()
            if (each.endpoint or name) == self.name
        ]
        for count in {len(each) for each in stated if each} - {len(levels)}:
            why = f"are {len(levels)}, but control_probabilities has {count}. Give one for each."
            yield f"{self.key}.levels", why
        empty = set(map(level_key, self.protocol.feed.empty))
        for level in levels:
            if level_key(level) in empty:
                why = f"has {level}, which a feed reads as a blank. Leave it out of feed.empty."
                yield f"{self.key}.levels", why

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        levels = self.table.levels
        numbers = [number for number in map(level_number, levels) if number is not None]
        if len(numbers) == len(levels) and numbers != sorted(numbers):
            best = levels[-1 if self.table.higher_is_better else 0]
            yield (
                f"{self.key}.levels are not in the order of their numbers. A higher level is one "
                f"that is listed later, so the best is {best}."
            )

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("Wald test of a proportional odds model")

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        if fit := fit_cumulative_logit(sample):
            notes = logistic_notes(sample, converged=fit.converged)
            return self._wald_test(fit.odds_ratio).with_notes(*notes)
        if sample.covariates.size:
            contrast = self.compare_sample(replace(sample, covariates=sample.covariates[:, :0]))
            return contrast if contrast.z is None else contrast.with_notes(WITHOUT_COVARIATES)
        score = cumulative_logit_score(sample, self._null_ratio)
        return self._score_test(
            score, _SEPARATED, has_both_arms=len(StratumTables.of(sample).a) > 0
        )

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.odds_ratio

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        """Return the mean of z by Whitehead's (1993) formula."""
        information = self.planned_information()
        if information is None or self.design_estimate is None or self._plans_prognostic_covariates:
            return None
        return self.effect_of(self.design_estimate) * math.sqrt(information * count)

    def planned_information(self) -> float | None:
        control = self.protocol.plan.control_probabilities
        if control is None:
            return None
        by_arm = level_probabilities(control, self.design_estimate or 1)
        return ordinal_information(by_arm, np.array(self.protocol.pair_shares))

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        if not ((estimates >= 1e-3) & (estimates <= 1e3)).all() or not abs(trend) <= 10:
            raise InputError("An odds ratio must be from 0.001 to 1000, and a trend within 10.")
        return np.array([1.0, *estimates])

    def _refuse_adaptation(self, *_: object, **__: object) -> NoReturn:
        raise InputError("A trial of an ordinal endpoint cannot be resized, or change its ratio.")

    summaries = nuisance_parameter = subjects_needed = nuisance_values = _refuse_adaptation
