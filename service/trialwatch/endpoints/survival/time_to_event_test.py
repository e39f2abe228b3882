"""The base of the survival tests other than the log-rank test."""

from abc import ABC
from dataclasses import replace
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from trialstats.compare.risk_sets import RiskSets
from trialstats.compare.samples import TimeToEventSample
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.endpoints.survival.endpoint import Survival, SurvivalTable


class TimeToEventTable(SurvivalTable):
    """What the tables of these tests share."""

    covariates_adjust: ClassVar[Literal["test", "estimate"] | None] = None

    @model_validator(mode="after")
    def _has_no_suspect_dropouts(self) -> Self:
        if self.suspect_dropouts:
            raise ValueError(
                f"suspect_dropouts cannot go with the test {self.test_family}: the analyses of "
                "informative dropout are those of the log-rank test"
            )
        return self


class TimeToEventTest(SampleTest[TimeToEventSample], Survival, ABC):
    """A test of each subject's time on study, in the arms as they are."""

    def sample_of(self, pair: ArmAndControl) -> tuple[TimeToEventSample, tuple[str, ...]]:
        followed = self._followed(pair.subjects, pair.cutoff)
        baseline = self._baseline(pair, followed.rows)
        sample = TimeToEventSample(
            arm=baseline.arm,
            stratum=baseline.stratum,
            covariates=baseline.covariates,
            time=followed.time.astype(float),
            event=followed.event,
            competing=followed.competing,
        )
        return sample, (*baseline.notes, *self._notes_on_competing(followed))

    def _oriented(self, sets: RiskSets) -> RiskSets:
        """Return the risk sets with their arms swapped if the event is a good one."""
        if self.table.higher_is_better:
            return sets
        return replace(sets, at_risk=sets.at_risk[::-1], deaths=sets.deaths[::-1])
