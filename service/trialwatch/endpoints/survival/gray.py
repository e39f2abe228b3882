"""Gray's test of the cumulative incidence of an event that another can forestall."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trialstats.compare.samples import TimeToEventSample
from trialstats.compare.survival.competing_risks import gray_test_of, incidence_at
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.survival.beside_hazard_ratio import BesideHazardRatio, NoMarginTable
from trialwatch.views.estimates import ReportedFigure, SurvivalDetail


class GrayTable(NoMarginTable):
    test_family = "gray"
    has_competing_risks = True


class GrayTest(BesideHazardRatio):
    """Its information is the variance of its score."""

    table_model = GrayTable
    measure = "descriptive cause-specific hazard ratio"

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("Gray test of cumulative incidence")

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        found = gray_test_of(sample.survival, sample.competing)
        z = None if found.z is None else -self._benefit_sign * found.z
        return self._beside_hazard_ratio(sample.survival.risk_sets, z, found.variance)

    def compare(self, pair: ArmAndControl) -> Contrast:
        """Return the test, with each arm's incidences, which a simulation has no use for."""
        sample, notes = self.sample_of(pair)
        contrast = self.compare_sample(sample).with_notes(*notes)
        if sample.arm.all() or not sample.arm.any():
            return contrast
        return replace(contrast, figures=tuple(self._incidences(sample, pair.arm)))

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        """Return none, since medians and restricted means take competing events as censored."""
        return None

    def _incidences(self, sample: TimeToEventSample, arm: int) -> Iterator[ReportedFigure]:
        """Yield both kinds' at the protocol's horizon, or as far toward it as both arms go."""
        members = {"control": ~sample.arm, "treatment": sample.arm}
        names = {"control": self.protocol.arms[0], "treatment": self.protocol.arms[arm]}
        reach = min(sample.time[inside].max() for inside in members.values())
        day = min(reach, self.table.horizon_days or reach)
        kinds = [
            ("incidence", "the event", sample.event, sample.competing),
            ("competing_incidence", "a competing event", sample.competing, sample.event),
        ]
        for name, title, event, other in kinds:
            for role, inside in members.items():
                found, _ = incidence_at(
                    sample.time[inside], event[inside], other[inside], np.array([day])
                )
                yield ReportedFigure(
                    name=f"{role}_{name}",
                    title=f"Cumulative incidence of {title} by day {day:,.0f}, on {names[role]}",
                    value=float(found[0]),
                )
