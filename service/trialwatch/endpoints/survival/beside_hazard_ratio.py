"""The base of the tests that have no estimate of their own, and show a hazard ratio beside them."""

from abc import ABC

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.risk_sets import RiskSets
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTable, TimeToEventTest
from trialwatch.views.estimates import ReportedFigure


class NoMarginTable(TimeToEventTable):
    """The table of a test that holds its level only if the arms do not differ."""

    def check_margin(self, margin: float) -> None:
        raise ValueError(
            f"margin cannot go with the test {self.test_family}, which tests only for no "
            "difference. Use log-rank, cox or restricted-mean"
        )


class BesideHazardRatio(TimeToEventTest, ABC):
    """Its `measure` has a name that tells readers that the hazard ratio is not what is tested."""

    measure = "descriptive hazard ratio"

    @property
    def why_no_conditional_power(self) -> str | None:
        return "no hazard ratio says how this test's z will move, or its information grow"

    @property
    def why_no_adjusted_estimate(self) -> str | None:
        return f"the {self.measure} is not the effect that is tested"

    def _beside_hazard_ratio(
        self,
        sets: RiskSets,
        z: float | None,
        information: float,
        figures: tuple[ReportedFigure, ...] = (),
    ) -> Contrast:
        """Return a test's result, with the hazard ratio of a Cox model of the arm and strata."""
        found = hazard_ratio_of(sets)
        if found is None:
            return Contrast(None, None, z, information, figures)
        return Contrast(found.estimate, found.interval, z, information, figures)
