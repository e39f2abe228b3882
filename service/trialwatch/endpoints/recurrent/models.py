"""The two tests of a rate ratio, and what stands in where their models cannot be fitted."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from trialstats.compare.recurrent.fitting import RateRatioFit
from trialstats.compare.recurrent.lwyy import fit_lwyy, robust_score
from trialstats.compare.recurrent.mean_count import mean_count, still_followed
from trialstats.compare.recurrent.negative_binomial import fit_negative_binomial
from trialstats.compare.samples import RecurrentSample
from trialstats.recurrent_follow_up import RecurrentFollowUp
from trialstats.results import Integers
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.ratio_scale import RatioScale
from trialwatch.endpoints.recurrent.counting import RecurrentCounting
from trialwatch.endpoints.recurrent.planning import RecurrentPlanning
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.endpoints.survival.curves import marked_days, step_days
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.views.estimates import ReportedFigure, SurvivalCurve
from trialwatch.wording import counted

_WITHOUT_COVARIATES = "The model could not be fitted with its covariates, so it has none."
_BY_SCORE = (
    "The rate ratio has no estimate, as when an arm has no events, so z is that of the robust "
    "score test, without covariates."
)
_FEWEST_ENDS = 5  # among the subjects without events, from which the others' blanks stand out


class RecurrentTable(EndpointTable):
    """The [endpoint] table of recurrent events. `higher_is_better` is of their rate."""

    recorded_as = "event"
    recurs = True
    plan_keys = ("rate_ratio", "control_events_per_year", "dispersion")
    test_family = "lwyy"
    measures = ("ratio",)
    covariates_adjust = "test"

    higher_is_better: bool = False
    learn_reporting_delay: bool = False

    @classmethod
    def unsuited_keys(cls) -> tuple[str, ...]:
        of_first_events = ("horizon_days", "suspect_dropouts", "includes", "learn_reporting_delay")
        return (*super().unsuited_keys(), *of_first_events)

    def check_margin(self, margin: float) -> None:
        if margin == 1:
            raise ValueError("margin = 1 is the ordinary test of superiority: leave it out")
        if not 0.01 <= margin <= 100:
            raise ValueError("margin must be the rate ratio under the null, from 0.01 to 100")


class NegativeBinomialTable(RecurrentTable):
    test_family = "negative-binomial"


class RateRatioTest(
    RatioScale, RecurrentCounting, RecurrentPlanning, SampleTest[RecurrentSample], ABC
):
    """A Wald test of the ratio of two arms' rates of events."""

    distribution = "recurrent"
    measure = "rate ratio"

    @abstractmethod
    def fit(self, sample: RecurrentSample) -> RateRatioFit | None: ...

    def sample_of(self, pair: ArmAndControl) -> tuple[RecurrentSample, tuple[str, ...]]:
        followed = self._followed(pair.subjects, pair.cutoff)
        baseline = self._baseline(pair, followed.seen.rows)
        sample = RecurrentSample(
            arm=baseline.arm,
            stratum=baseline.stratum,
            covariates=baseline.covariates,
            follow_up=followed.seen.time.astype(float),
            event_subjects=followed.event_subjects,
            event_times=followed.event_times.astype(float),
        )
        return sample, (*baseline.notes, *_of_unknown_ends(pair.subjects, followed))

    def compare_sample(self, sample: RecurrentSample) -> Contrast:
        if fit := self.fit(sample):
            return self._wald_test(fit)
        if sample.covariates.size and (
            fit := self.fit(replace(sample, covariates=sample.covariates[:, :0]))
        ):
            return self._wald_test(fit).with_notes(_WITHOUT_COVARIATES)
        score = robust_score(sample, self.table.margin or 1)
        if score is None:
            return Contrast(None, None, None, None)
        z = -self._benefit_sign * score.z
        return Contrast(None, None, z, score.information, notes=(_BY_SCORE,))

    @property
    def why_no_conditional_power(self) -> str:
        return (
            "a subject's later events bring less information than the first, so the count of "
            "events ahead does not say how much is still to come"
        )

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        followed = self._followed(subjects, cutoff)
        arms = arms[followed.seen.rows]
        marks = marked_days(followed.seen.time)
        curves = []
        for arm in np.unique(arms):
            follow_up = followed.seen.time[arms == arm]
            event_times = followed.event_times[arms[followed.event_subjects] == arm]
            days = step_days(event_times, follow_up.max())
            curves.append(
                SurvivalCurve(
                    arm=self.protocol.arms[arm],
                    days=tuple(days),
                    event_free=(),
                    mean_events=tuple(mean_count(follow_up, event_times, days).round(4)),
                    marks=tuple(marks),
                    at_risk=tuple(still_followed(follow_up, marks)),
                )
            )
        return tuple(curves)

    def _wald_test(self, fit: RateRatioFit) -> Contrast:
        estimate = math.exp(fit.log_ratio)
        figures = {"standard_error": ("Standard error of the log rate ratio", fit.standard_error)}
        if fit.dispersion is not None:
            figures["dispersion"] = ("Dispersion", fit.dispersion)
        return Contrast(
            estimate=estimate,
            interval=fit.interval(),
            z=self.effect_of(estimate) / fit.standard_error,
            information=fit.standard_error**-2,
            figures=tuple(
                ReportedFigure(name=name, title=title, value=value)
                for name, (title, value) in figures.items()
            ),
        )

    @property
    def _benefit_sign(self) -> int:
        return 1 if self.table.higher_is_better else -1


class ProportionalRates(RateRatioTest):
    """The test of Lin, Wei, Yang and Ying (2000)."""

    table_model = RecurrentTable
    model = "lwyy"

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("LWYY test of all events")

    def fit(self, sample: RecurrentSample) -> RateRatioFit | None:
        return fit_lwyy(sample)

    @property
    def why_no_adjusted_estimate(self) -> str:
        return "the LWYY test's analyses are more alike than such an adjustment assumes"


class NegativeBinomial(RateRatioTest):
    """Negative binomial regression of each subject's count, given the length of follow-up."""

    table_model = NegativeBinomialTable
    model = "negative-binomial"

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("negative binomial test of all events")

    def fit(self, sample: RecurrentSample) -> RateRatioFit | None:
        return fit_negative_binomial(sample)


def _of_unknown_ends(subjects: pd.DataFrame, followed: RecurrentFollowUp) -> Iterator[str]:
    """Yield a note if only the subjects without events are known to have been seen on some day."""
    randomized = subjects.iloc[followed.seen.rows]
    staying = randomized["dropout_on"].isna().to_numpy()
    is_dated = randomized["last_seen_on"].notna().to_numpy()
    has_events = followed.counts > 0
    undated = int((staying & has_events).sum())
    others_are_dated = (is_dated & staying & ~has_events).sum() >= _FEWEST_ENDS
    if undated and others_are_dated and not (is_dated & staying & has_events).any():
        yield (
            f"The extract gives no end of follow-up for the {counted(undated, 'subject')} with "
            "events, who count as followed up to the cutoff. If some were not, the rates are "
            "too low."
        )
