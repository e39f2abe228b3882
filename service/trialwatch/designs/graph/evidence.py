"""What a cut of the data shows of one hypothesis, or of an endpoint that none tests."""

import functools
from dataclasses import dataclass
from typing import Self

from trialstats.compare.inversion import InvertibleTest
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.group_sequential.arm_counts import counts_by_arm
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.feeds.frame import unclassified
from trialwatch.views.estimates import EffectEstimate, SurvivalCurve, SurvivalDetail
from trialwatch.views.results import DescribedEndpoint


@dataclass(frozen=True)
class Evidence:
    """A hypothesis's own data, and its arm's comparison with the control."""

    hypothesis: GraphHypothesis
    cut: DataCut  # of its endpoint and population
    contrast: Contrast
    subjects: int  # in the two arms
    count: int  # their events, or outcomes
    unclassified: int

    @classmethod
    def of(cls, hypothesis: GraphHypothesis, whole: DataCut) -> Self:
        cut = hypothesis.analysis_set.part_of(whole)
        compared = cut.concurrent(hypothesis.comparison.arm)
        population = hypothesis.analysis_set.population
        return cls(
            hypothesis=hypothesis,
            cut=cut,
            contrast=hypothesis.comparison.compare(cut),
            subjects=int(compared.sum()),
            count=int(cut.tally.counts[compared].sum()),
            unclassified=int(unclassified(whole.subjects, population).sum()) if population else 0,
        )

    @functools.cached_property
    def _test(self) -> InvertibleTest | None:
        return self.hypothesis.comparison.inverted(self.cut)

    def estimate_on(self, bound: float | None) -> float | None:
        """Return the estimate at which z would equal a bound, if there is one."""
        if bound is None or self._test is None:
            return None
        return self.hypothesis.endpoint.finite_estimate_of(self._test.estimate_on(bound))

    def curves(self) -> tuple[SurvivalCurve, ...]:
        cut = self.cut
        compared = (cut.protocol.arms[0], self.hypothesis.comparison.arm_name)
        curves = self.hypothesis.endpoint.curves(cut.subjects, cut.arms, cut.cutoff)
        return tuple(curve for curve in curves if curve.arm in compared)

    def detail(self, crossed_at: float | None) -> SurvivalDetail | None:
        pair = self.hypothesis.comparison.pair(self.cut)
        return self.hypothesis.endpoint.detail(pair, crossed_at)


def described_endpoint(analysis_set: AnalysisSet, whole: DataCut) -> DescribedEndpoint:
    cut = analysis_set.part_of(whole)
    endpoint = analysis_set.endpoint
    estimates = {}
    for arm, name in enumerate(cut.protocol.arms[1:], start=1):
        contrast = Hypothesis(endpoint, arm).compare(cut)
        estimates[name] = EffectEstimate(estimate=contrast.estimate, interval=contrast.interval)
    return DescribedEndpoint(
        name=endpoint.name or "",
        title=analysis_set.title,
        unit=endpoint.unit,
        measure=endpoint.measure,
        by_arm=counts_by_arm(cut),
        estimates=estimates,
        curves=endpoint.curves(cut.subjects, cut.arms, cut.cutoff),
    )
