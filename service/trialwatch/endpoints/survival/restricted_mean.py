"""The difference in mean time event-free, up to a horizon that the protocol fixes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.optimize import brentq
from scipy.special import exprel

from trialstats.arguments import Positive
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.compare.rmst import longest_horizon, restricted_mean_of
from trialstats.compare.samples import TimeToEventSample
from trialstats.compare.significance import critical_z
from trialstats.results import Floats
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTable, TimeToEventTest
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import NamedTest
from trialwatch.views.estimates import ReportedFigure, SurvivalDetail

_FEWEST = 10  # subjects of each arm in a stratum. With fewer, Greenwood's variance is too small
NOTE_ON_IGNORED_STRATA = (
    f"This analysis ignores the strata, since in one of them an arm has fewer than {_FEWEST} "
    "subjects or has not been followed to the horizon."
)


class RestrictedMeanSettings(NamedTest):
    horizon: Positive | None = None  # in days on study


class RestrictedMeanTable(TimeToEventTable):
    test_family = "restricted-mean"
    measures = ("difference",)

    test: RestrictedMeanSettings

    @property
    def horizon(self) -> float:
        return self.test.horizon or self.horizon_days or math.inf

    def check_margin(self, margin: float) -> None:
        if margin >= self.horizon:
            raise ValueError("margin is the days that may be lost, and must be below the horizon")

    def frozen(self) -> dict[str, object]:
        # Either key may state the horizon.
        return super().frozen() | {"test": {"family": self.test_family, "horizon": self.horizon}}

    @model_validator(mode="after")
    def _has_one_horizon(self) -> Self:
        if math.isinf(self.horizon):
            raise ValueError(
                "the test restricted-mean needs horizon_days, the day up to which the mean is "
                "taken. A horizon that followed the data would change what each analysis tests"
            )
        if self.horizon_days not in (None, self.horizon):
            raise ValueError("horizon_days and test.horizon differ. State only one of them")
        if self.horizon > (self.max_follow_up_days or math.inf):
            raise ValueError("the horizon is past max_follow_up_days, so no subject can reach it")
        return self


@dataclass(frozen=True)
class RestrictedMeanTest(TimeToEventTest):
    """The estimate is in days, experimental less control, and so is the margin."""

    table_model = RestrictedMeanTable
    table: RestrictedMeanTable
    measure = "difference in restricted mean days"
    no_difference = 0.0
    estimate_range = (-math.inf, math.inf)

    shortens_horizon: bool = False  # to the day that both arms reach, as the test for harm does

    def effect_of(self, estimate: float) -> float:
        return self.margin_effect + self._benefit_sign * estimate

    def estimate_of(self, effect: float) -> float:
        return self._benefit_sign * (effect - self.margin_effect)

    @property
    def margin_effect(self) -> float:
        return self.table.margin or 0.0

    @property
    def tests_harm_apart(self) -> bool:
        return True  # harm cannot wait for the horizon

    def without_margin(self) -> Self:
        return replace(super().without_margin(), shortens_horizon=True)

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms(f"test of restricted means to day {self.table.horizon:g}")

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        whole = sample.survival
        if whole.arm.all() or not whole.arm.any():
            return Contrast(None, None, None, 0.0)
        horizon = min(self.table.horizon, longest_horizon(whole))
        if horizon < self.table.horizon and not self.shortens_horizon:
            return Contrast(None, None, None, 0.0).with_notes(
                f"An arm has been followed only to day {horizon:,g}, and the horizon is day "
                f"{self.table.horizon:,g}, so this analysis has no test of the restricted means "
                f"up to the horizon. Any harm bound on z is held against those to day {horizon:,g}."
            )
        if not sample.stratum.any():
            return self._over([whole], horizon)
        strata = [*_strata_of(sample)]
        if all(_can_be_compared(each, horizon) for each in strata):
            return self._over(strata, horizon)
        return self._over([whole], horizon).with_notes(NOTE_ON_IGNORED_STRATA)

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        """Return none, so that no second restricted mean stands beside the one that is tested."""
        return None

    def warnings(self) -> Iterator[str]:
        accrual = self.planned_accrual()
        targets = self.protocol.design.looks
        days = [accrual.day_of(target) for target in targets] if accrual else []
        horizon = self.table.horizon
        early = [day for day in days if day is not None and day < horizon]
        if not early:
            return
        when = (
            f"is expected on day {early[-1]:,.0f} of the trial, before any subject can reach the "
            f"horizon of day {horizon:,g}."
        )
        if len(early) == len(targets):
            yield (
                f"The final analysis {when} It would have no test. Choose an earlier horizon, or "
                "a later final analysis."
            )
        else:
            yield (
                f"Analysis {len(early)} {when} Until then there is no estimate, and only a "
                "design.harm bound on z can be crossed."
            )

    @property
    def why_no_conditional_power(self) -> str | None:
        return "the information on a restricted mean does not grow as the events do"

    @property
    def design_estimate(self) -> float | None:
        plan = self.protocol.plan
        if not (plan.hazard_ratio and plan.control_median_days):
            return None
        return self._difference_at(plan.hazard_ratio)

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        least, most = self._difference_at(1e3), self._difference_at(1e-3)
        if not ((estimates >= least) & (estimates <= most)).all():
            raise InputError(
                f"With this plan, a {self.measure} must be from {least:.4g} to {most:.4g}."
            )
        ratios = [self._hazard_ratio_at(each) for each in estimates]
        return super().true_parameters(np.array(ratios), trend)

    def _over(self, strata: list[SurvivalSample], horizon: float) -> Contrast:
        """Return the comparison of the strata's means, each weighted by its share of subjects."""
        found = [restricted_mean_of(each, horizon) for each in strata]
        sizes = np.array([len(each.time) for each in strata])
        shares = sizes / sizes.sum()
        control, treated = (shares @ np.array([each.means for each in found])).tolist()
        variance = float((shares**2 @ np.square([each.standard_errors for each in found])).sum())
        title = f"Mean days event-free to day {horizon:,g}"
        figures = (
            ReportedFigure(name="control_mean", title=f"{title}, control", value=control),
            ReportedFigure(name="treatment_mean", title=f"{title}, experimental", value=treated),
        )
        if variance == 0:
            return Contrast(None, None, None, 0.0, figures).with_notes(
                "The restricted means have no variance, as when no event has come before the "
                "horizon, so this analysis has no test of them."
            )
        estimate = treated - control
        error = math.sqrt(variance)
        half_width = critical_z(0.95) * error
        interval = (estimate - half_width, estimate + half_width)
        return Contrast(estimate, interval, self.effect_of(estimate) / error, 1 / variance, figures)

    def _difference_at(self, hazard_ratio: float) -> float:
        """Return the difference in means, if both arms have the plan's constant hazards."""
        horizon = self.table.horizon
        control = horizon * math.log(2) / (self.protocol.plan.control_median_days or 1)
        return horizon * float(exprel(-hazard_ratio * control) - exprel(-control))

    def _hazard_ratio_at(self, difference: float) -> float:
        return float(brentq(lambda ratio: self._difference_at(ratio) - difference, 1e-3, 1e3))

    @property
    def _benefit_sign(self) -> int:
        return 1 if self.table.higher_is_better else -1


def _strata_of(sample: TimeToEventSample) -> Iterator[SurvivalSample]:
    for stratum in np.unique(sample.stratum):
        inside = sample.stratum == stratum
        yield SurvivalSample(sample.time[inside], sample.event[inside], sample.arm[inside])


def _can_be_compared(stratum: SurvivalSample, horizon: float) -> bool:
    fewest = min(stratum.arm.sum(), (~stratum.arm).sum())
    return bool(fewest >= _FEWEST and longest_horizon(stratum) >= horizon)
