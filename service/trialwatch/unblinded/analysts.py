"""What monitoring asks of a design, once the results may be seen."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.early_phase import rule_of
from trialwatch.protocol import Protocol
from trialwatch.unblinded import analysis, course, notices
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.method import method
from trialwatch.unblinded.stages import EarlyPhase
from trialwatch.views.early_phase import LatestResult
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.notices import Notice
from trialwatch.views.results import AnalysisMethod, ClosedLook, ProjectedLook


class Analyst(typing.Protocol):
    def method(self) -> AnalysisMethod: ...

    def analyze(
        self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook: ...

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        """A past look on corrected data."""

    def announce(self, look: ClosedLook) -> list[Notice]: ...

    def projected(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]: ...

    def standing(self, cut: DataCut, done: Sequence[ClosedLook]) -> LatestResult:
        """Between looks, for a design that is `watched_between_looks`."""


def analyst_of(protocol: Protocol) -> Analyst:
    rule = rule_of(protocol)
    return EarlyPhase(protocol, rule) if rule else Sequential(protocol)


@dataclass(frozen=True)
class Sequential:
    protocol: Protocol

    def method(self) -> AnalysisMethod:
        return method(self.protocol)

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        return analysis.analyze(cut, look, earlier)

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        again = {"events": cut.count, "comparisons": analysis.reanalyze(cut, look, earlier)}
        return look.model_copy(update=again)

    def announce(self, look: ClosedLook) -> list[Notice]:
        trial = self.protocol.id
        return notices.crossings(trial, look, self.method()) + notices.advised(trial, look)

    def projected(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        return course.projected(self.protocol, done, ahead, dropped)

    def standing(self, cut: DataCut, done: Sequence[ClosedLook]) -> LatestResult:
        return LatestResult(as_of=cut.cutoff, stage=None)
