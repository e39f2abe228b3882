"""One look at a graph: each hypothesis tested at the alpha that it holds, and alpha passed on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr

from trialstats.multiplicity.sequential_graph import (
    HypothesisHistory,
    TestedLooks,
    adjusted_p_values,
    run_graph_test,
    sequential_p_value_of,
)
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.graph import own_looks, stopping
from trialwatch.designs.graph.conditional_power import power_model
from trialwatch.designs.graph.evidence import Evidence, described_endpoint
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.graph.own_looks import OwnLook
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.group_sequential.analysis import STALLED_AT_THE_END, effects_by_stratum
from trialwatch.designs.group_sequential.arm_counts import counts_by_arm, counts_by_stratum
from trialwatch.views.hypotheses import HypothesisStatus, StoppingRule
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.results import ClosedLook, CountAndEffect, HypothesisResult


@dataclass(frozen=True)
class _Course:
    """A hypothesis up to this look: its evidence now, and at its own looks."""

    evidence: Evidence
    looks: Sequence[OwnLook]
    seen: Sequence[Evidence]  # at each of those, on corrected data
    not_tested_because: str | None

    @property
    def hypothesis(self) -> GraphHypothesis:
        return self.evidence.hypothesis

    @property
    def now(self) -> OwnLook | None:
        return None if self.not_tested_because else self.looks[-1]

    @property
    def notes(self) -> list[str]:
        return [STALLED_AT_THE_END] if self.now and own_looks.is_stalled(self.looks) else []


class GraphAnalysis:
    """The analysis of one look. The whole graph is run again from the first look each time.

    So a rejection that corrected data no longer bear out passes no alpha on.
    """

    def __init__(
        self,
        plan: TestingPlan,
        cut: DataCut,
        look: DoneLook,
        earlier: Sequence[ClosedLook],
        ahead: Sequence[Look],
    ) -> None:
        self._plan = plan
        self._cut = cut
        self._look = look
        self._earlier = earlier
        self._ahead = ahead
        self._numbers = [each.number for each in (*earlier, look)]
        self._courses = [self._course(hypothesis) for hypothesis in plan.hypotheses]
        self._tested = [self._as_tested(course) for course in self._courses]
        self._history = run_graph_test(
            plan.graph,
            plan.alpha,
            self._tested,
            analyses=len(self._numbers),
            look_back=plan.table.look_back,
        )

    def result(self) -> ClosedLook:
        cut = self._cut
        hypotheses = self.hypotheses()
        rejected = {each.name for each in hypotheses if each.rejected}
        planned = self._plan.hypotheses[0].planned
        return ClosedLook(
            **dict(self._look),
            information_fraction=hypotheses[0].events / planned if planned else 1.0,
            hypotheses=hypotheses,
            graph=self._plan.as_view(self._history.graph, without=rejected),
            stopping_rule=self._stopping_rule(rejected),
            described=tuple(described_endpoint(each, cut) for each in self._plan.described),
            conduct=cut.allocation,
            by_arm=counts_by_arm(cut),
            codes_held=len(cut.book.held),
        )

    def hypotheses(self) -> tuple[HypothesisResult, ...]:
        sequential = [sequential_p_value_of(looks) for looks in self._tested]
        adjusted: Sequence[float | None] = [None] * len(sequential)
        if self._plan.table.look_back:
            adjusted = adjusted_p_values(self._plan.graph, sequential)
        return tuple(
            self._result(j).model_copy(
                update={"sequential_p_value": sequential[j], "adjusted_p_value": adjusted[j]}
            )
            for j in range(len(self._courses))
        )

    # Which looks are a hypothesis's own.

    def _course(self, hypothesis: GraphHypothesis) -> _Course:
        evidence = Evidence.of(hypothesis, self._cut)
        before = own_looks.recorded(hypothesis, self._earlier)
        seen = [Evidence.of(hypothesis, self._cut.earlier[look.number]) for look in before]
        now = self._own_look(evidence, before)
        if isinstance(now, str):
            return _Course(evidence, before, seen, now)
        return _Course(evidence, [*before, now], [*seen, evidence], None)

    def _own_look(self, evidence: Evidence, before: Sequence[OwnLook]) -> OwnLook | str:
        """Return this look as one of the hypothesis's own, or else why it is not."""
        hypothesis = evidence.hypothesis
        look = self._look
        if isinstance(look, ClosedLook):  # on corrected data, the bounds stay where they were
            then = own_looks.recorded(hypothesis, [look])
            return (
                then[0] if then else own_looks.result_of(hypothesis, look).not_tested_because or ""
            )
        if not hypothesis.comparison.is_tested_in(self._cut):
            return "its arm was dropped"
        place = own_looks.PlaceInTrial(look, self._earlier, self._ahead)
        contrast = evidence.contrast
        information = contrast.bounds_information or contrast.information
        return own_looks.taken_at(
            hypothesis, place, before, evidence.count, contrast.z, information
        )

    def _as_tested(self, course: _Course) -> TestedLooks:
        if not course.looks:
            return TestedLooks(None, (), ())
        analyses = tuple(self._numbers.index(look.number) + 1 for look in course.looks)
        bounds = own_looks.efficacy_bounds(course.hypothesis, course.looks)
        # Where corrected data no longer give a z, nothing crosses.
        z = (-math.inf if each.contrast.z is None else each.contrast.z for each in course.seen)
        return TestedLooks(bounds, analyses, tuple(z))

    # What is reported of it.

    def _result(self, j: int) -> HypothesisResult:
        course = self._courses[j]
        history = self._history.hypotheses[j]
        hypothesis = course.hypothesis
        evidence = course.evidence
        contrast = evidence.contrast
        now = course.now
        rejected_at = self._number_of(history.rejected_at)
        efficacy_z = history.efficacy_z[-1]
        is_dropped = not hypothesis.comparison.is_tested_in(self._cut)
        entries = [] if is_dropped else hypothesis.entries_at(self._look)
        stops = stopping.against_stated_bounds(evidence, entries)
        # Corrected data can date a rejection before the look that first finds it.
        was_rejected = self._earlier and own_looks.result_of(hypothesis, self._earlier[-1]).rejected
        is_news = rejected_at == self._look.number or (rejected_at and not was_rejected)
        crossings = [*(["efficacy"] if is_news else []), *stops.crossings]
        if rejected_at:  # nothing is left for it to be futile about
            crossings = [each for each in crossings if each != "futility"]
        model = None
        if not rejected_at:
            model = power_model(evidence, history.alpha[-1] or 0, course.looks, self._ahead)
        crossing_p_value, crossing_nominal_p = self._crossing(j, history)
        crossed_here = history.crossed_at == len(self._numbers)
        return HypothesisResult(
            name=hypothesis.name,
            arm=hypothesis.comparison.arm_name,
            dropped=is_dropped,
            subjects=evidence.subjects,
            unclassified=evidence.unclassified,
            events=evidence.count,
            estimate=contrast.estimate,
            interval=contrast.interval,
            information=contrast.information,
            z=contrast.z,
            p_value=None if contrast.z is None else float(ndtr(-contrast.z)),
            tested=now is not None,
            not_tested_because=course.not_tested_because,
            spending_time=now.spending_time if now else None,
            bounds_information=now.information if now else None,
            final=bool(now and now.final),
            alpha=history.alpha[-1],
            efficacy_z=efficacy_z,
            nominal_p=history.nominal_p[-1],
            efficacy_estimate=evidence.estimate_on(efficacy_z),
            futility_z=stops.futility_z,
            futility_estimate=stops.futility_estimate,
            harm_z=stops.harm_z,
            harm_estimate=stops.harm_estimate,
            no_margin_z=stops.no_margin_z,
            crossed=crossings[0] if crossings else None,
            also_crossed=tuple(crossings[1:]),
            rejected=rejected_at is not None,
            rejected_at=rejected_at,
            crossed_at=self._number_of(history.crossed_at),
            crossing_data=_crossing_data(course, self._number_of(history.crossed_at)),
            crossing_p_value=crossing_p_value,
            crossing_nominal_p=crossing_nominal_p,
            rejecting_alpha=history.alpha[history.rejected_at - 1] if history.rejected_at else None,
            last_nominal_p=self._last_nominal_p(j, history.alpha[-1]),
            status=self._status(course, history),
            conditional_power=model.power() if model else None,
            predictive_power=model.predictive_power() if model else None,
            by_arm=counts_by_arm(evidence.cut),
            by_stratum=counts_by_stratum(evidence.cut),
            curves=evidence.curves(),
            strata=effects_by_stratum(hypothesis.comparison, evidence.cut),
            detail=evidence.detail(efficacy_z if crossed_here else None),
            figures=contrast.figures,
            notes=(*contrast.notes, *course.notes),
            pairs=contrast.pairs,
        )

    def _number_of(self, analysis: int | None) -> int | None:
        return None if analysis is None else self._numbers[analysis - 1]

    def _crossing(self, j: int, history: HypothesisHistory) -> tuple[float | None, float | None]:
        """Return the p-value that rejected a hypothesis, and its bound at the alpha then held."""
        if history.rejected_at is None or history.crossed_at is None:
            return None, None
        looks = self._tested[j]
        z = looks.z[looks.analyses.index(history.crossed_at)]
        bound = looks.bound(history.crossed_at, history.alpha[history.rejected_at - 1] or 0)
        assert bound is not None
        return float(ndtr(-z)), float(ndtr(-bound))

    def _last_nominal_p(self, j: int, alpha: float | None) -> float | None:
        """Return the bound of a hypothesis's last look at an alpha, if the test looks back."""
        looks = self._tested[j]
        if not (alpha and looks.analyses and self._plan.table.look_back):
            return None
        bound = looks.bound(looks.analyses[-1], alpha)
        assert bound is not None
        return float(ndtr(-bound))

    def _status(self, course: _Course, history: HypothesisHistory) -> HypothesisStatus:
        hypothesis = course.hypothesis
        if history.rejected_at:
            return "rejected"
        if not hypothesis.comparison.is_tested_in(self._cut):
            return "dropped"
        has_ended = bool(course.looks) and course.looks[-1].final
        if has_ended or not any(hypothesis.entry_at(look) for look in self._ahead):
            return "ended"
        return "testing" if history.alpha[-1] else "waiting"

    def _stopping_rule(self, rejected: set[str]) -> StoppingRule | None:
        needs = self._plan.table.stop_needs
        lacking = tuple(name for name in needs if name not in rejected)
        return StoppingRule(needs=needs, lacking=lacking, met=not lacking) if needs else None


def _crossing_data(course: _Course, crossed_at: int | None) -> CountAndEffect | None:
    for look, seen in zip(course.looks, course.seen, strict=True):
        if look.number == crossed_at:
            contrast = seen.contrast
            return CountAndEffect(
                events=seen.count, estimate=contrast.estimate, interval=contrast.interval
            )
    return None
