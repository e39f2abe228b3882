"""The exact test of how a vaccine trial's cases split between two arms."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy.special import bdtr

from trialstats.compare.posterior import FLAT_PRIOR
from trialstats.compare.samples import TimeToEventSample
from trialstats.results import Floats, Integers
from trialstats.vaccines.split import (
    ExposureRatio,
    NullEfficacy,
    efficacy_at,
    efficacy_interval,
    exact_z,
    vaccine_share,
)
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast, LookCorrelation
from trialwatch.endpoints.posterior_cutoffs import NOT_WITH_HYPOTHESES, BetaPair, EfficacyCutoffs
from trialwatch.endpoints.survival.curves import curves_by_arm
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTable, TimeToEventTest
from trialwatch.protocol.endpoint import NamedTest
from trialwatch.views.estimates import ReportedFigure, SurvivalCurve
from trialwatch.wording import p_value

_STRAYS_BY = 1.05  # the factor between the observed and the assumed ratio that calls for a caution


class CaseSplitSettings(NamedTest):
    """The inputs of the `case-split` calculator that a protocol fixes."""

    null_efficacy: NullEfficacy | None = None
    exposure_ratio: ExposureRatio | None = None  # by default, the ratio of allocation
    prior: BetaPair | None = None
    posterior_cutoffs: EfficacyCutoffs | None = None


class CaseSplitTable(TimeToEventTable):
    """Its null hypothesis is held in `margin`, whichever way the protocol states it."""

    test_family = "case-split"
    measures = ()

    test: CaseSplitSettings

    @classmethod
    def states_its_bounds(cls, table: Mapping[str, object]) -> bool:
        test = table.get("test")
        return isinstance(test, Mapping) and "posterior_cutoffs" in test

    def frozen(self) -> dict[str, object]:
        test = self.test.model_copy(update={"null_efficacy": None})
        return TimeToEventTable.frozen(self.model_copy(update={"test": test}))

    @model_validator(mode="before")
    @classmethod
    def _with_margin(cls, table: Any) -> Any:
        test = table.get("test") if isinstance(table, Mapping) else None
        null = test.get("null_efficacy") if isinstance(test, Mapping) else None
        if type(null) not in (int, float) or table.get("margin") is not None:
            return table
        return {**table, "margin": round(1 - null, 12)} if null and -99 <= null <= 0.99 else table

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        null = self.test.null_efficacy
        margin = self.margin or 1
        if null is not None and not math.isclose(1 - null, margin):
            raise ValueError(
                f"margin = {margin:g} is a null_efficacy of {1 - margin:g}, and the test states "
                f"{null:g}. Give one of the two"
            )
        if not self.higher_is_better:
            raise ValueError("higher_is_better must be true: a case is what a vaccine prevents")
        if self.horizon_days:
            raise ValueError("horizon_days is for a restricted mean, and case-split gives none")
        return self


class CaseSplitTest(TimeToEventTest):
    """The estimate is the vaccine efficacy: 1 less the ratio of the rates of cases.

    z is the normal quantile of the exact p-value.
    """

    table_model = CaseSplitTable
    table: CaseSplitTable
    measure = "vaccine efficacy"
    no_difference = 0.0
    estimate_range = (-math.inf, 1.0)

    def refusals(self) -> Iterator[tuple[str, str]]:
        protocol = self.protocol
        key = f"{self.key}.test"
        if protocol.hypotheses and self.table.test.posterior_cutoffs:
            yield f"{key}.posterior_cutoffs", NOT_WITH_HYPOTHESES
        if len(protocol.arms) > 2 and not protocol.hypotheses:
            why = "whose cases the analyses count. With more, give each one of [hypotheses]."
            yield key, f"case-split is for two arms, {why}"
        elif len(set(protocol.ratio[1:])) > 1:
            yield key, "case-split has one exposure ratio, so the vaccine arms must be of one size."

    def warnings(self) -> Iterator[str]:
        if self.table.strata:
            yield "The test case-split pools the strata. They are only described."
        if self.protocol.hypotheses and self.table.test.prior:
            yield "The prior is not used: a hypothesis is tested by its exact p-value."

    def effect_of(self, estimate: float) -> float:
        return super().effect_of(1 - estimate) if estimate < 1 else math.inf

    def estimate_of(self, effect: float) -> float:
        return 1 - super().estimate_of(effect)

    @property
    def design_estimate(self) -> float | None:
        hazard_ratio = self.protocol.plan.hazard_ratio
        return None if hazard_ratio is None else round(1 - hazard_ratio, 12)

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        return super().true_parameters(1 - estimates, trend)

    @property
    def exposure_ratio(self) -> float:
        """The vaccine arm's time at risk over the control's, as the test takes it."""
        return self.table.test.exposure_ratio or self.protocol.ratio[1] / self.protocol.ratio[0]

    @property
    def prior(self) -> tuple[float, ...]:
        """The beta prior of the vaccine arm's share of the cases."""
        return tuple(self.table.test.prior or FLAT_PRIOR)

    @property
    def null_share(self) -> float:
        return self.share_at(self._null_efficacy)

    def share_at(self, efficacy: float) -> float:
        """Return the probability that a case is in the vaccine arm."""
        return vaccine_share(efficacy, self.exposure_ratio)

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        ratio = f"{self.exposure_ratio:.4g}"
        return f"exact binomial test of the split of the cases, at an exposure ratio of {ratio}"

    @property
    def correlation(self) -> LookCorrelation:
        # Alone, its design solves the bounds exactly.
        return "unknown" if self.protocol.hypotheses else "count"

    @property
    def why_no_conditional_power(self) -> str | None:
        if self.protocol.hypotheses:
            return "among several hypotheses an exact test has no bounds on its cases"
        return None

    @property
    def why_no_adjusted_estimate(self) -> str:
        return "the methods for that take z to be normal, and a split of cases is binomial"

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        vaccine_cases, cases = _split_of(sample)
        if not cases or sample.arm.all() or not sample.arm.any():
            return Contrast()
        share = self.null_share
        lower, upper = efficacy_interval(vaccine_cases, cases, self.exposure_ratio, 0.95)
        return Contrast(
            estimate=efficacy_at(vaccine_cases / cases, self.exposure_ratio),
            interval=None if lower is None else (lower, upper),
            z=float(exact_z(cases, share)[vaccine_cases]),
            information=cases * share * (1 - share),
        )

    def compare(self, pair: ArmAndControl) -> Contrast:
        sample, notes = self.sample_of(pair)
        contrast = self.compare_sample(sample).with_notes(*notes)
        if contrast.z is None:
            return contrast
        vaccine_cases, cases = _split_of(sample)
        control_time, vaccine_time = np.bincount(sample.arm, sample.time, 2).tolist()
        observed = vaccine_time / control_time if control_time and vaccine_time else None
        figures = [
            ("vaccine_cases", "Cases in the vaccine arm", vaccine_cases),
            ("control_cases", "Cases in the control arm", cases - vaccine_cases),
            ("p_value", "Exact one-sided p-value", bdtr(vaccine_cases, cases, self.null_share)),
            ("exposure_ratio", "Exposure ratio that the test assumes", self.exposure_ratio),
            ("person_time_ratio", "Observed person-time, vaccine over control", observed),
        ]
        return replace(
            contrast,
            figures=tuple(ReportedFigure(name=n, title=t, value=v) for n, t, v in figures),
            notes=(*notes, *self._cautions(pair, vaccine_cases, cases, observed)),
        )

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        """Return cumulative incidences, since cases are too rare to show on a survival curve."""
        followed = self._followed(subjects, cutoff)
        return curves_by_arm(followed, arms[followed.rows], self.protocol.arms, as_incidence=True)

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> None:
        """The further analyses of survival are of the log-rank test, so it has none."""

    @property
    def _null_efficacy(self) -> float:
        return 1 - (self.table.margin or 1)

    def _cautions(
        self, pair: ArmAndControl, vaccine_cases: int, cases: int, observed: float | None
    ) -> Iterator[str]:
        if pair.by_period:
            yield (
                "The allocation ratio has changed. The exact test pools the periods at one "
                "exposure ratio, so it may not control the type I error."
            )
        assumed = self.exposure_ratio
        if observed and not 1 / _STRAYS_BY <= observed / assumed <= _STRAYS_BY:
            p = float(bdtr(vaccine_cases, cases, vaccine_share(self._null_efficacy, observed)))
            favored = "the vaccine" if observed < assumed else "the control"
            yield (
                f"The vaccine arm has {observed:.3g} times the control's person-time, and the test "
                f"assumes {assumed:.4g}, which favors {favored}. At the observed ratio the exact "
                f"p-value would be {p_value(p)}."
            )


def _split_of(sample: TimeToEventSample) -> tuple[int, int]:
    """Return the vaccine arm's cases, and those of both arms."""
    return int((sample.event & sample.arm).sum()), int(sample.event.sum())
