"""A vaccine trial that is monitored by the exact split of its cases."""

import functools
from collections.abc import Iterator, Sequence

from trialstats.procedures.looks import LookTiming
from trialstats.vaccines.bounds import (
    SplitLook,
    SplitPaths,
    fewest_at_or_below,
    most_at_or_above,
    success_probability,
)
from trialstats.vaccines.sample_size import cases_needed, looks_in_proportion
from trialstats.vaccines.split import MOST_CASES, efficacy_at, posterior_probabilities
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.design import PlannedPower
from trialwatch.designs.group_sequential import description, scales, sizing
from trialwatch.designs.low_power import arm_power
from trialwatch.designs.own_scale.design import OwnScaleDesign
from trialwatch.designs.own_scale.split_bounds import SplitBounds
from trialwatch.designs.own_scale.split_power import SplitPower
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.triggered import TriggeredDesign
from trialwatch.endpoints.posterior_cutoffs import cutoffs_in_words, efficacy_cutoff
from trialwatch.endpoints.survival.case_split import CaseSplitTest
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.looks import Look
from trialwatch.views.plan import BoundScales
from trialwatch.views.results import AnalysisMethod, ClosedLook, CriticalValues, OwnScaleBounds
from trialwatch.wording import paragraph


class CaseSplitDesign(OwnScaleDesign):
    """Its bounds are on the vaccine arm's cases, and its alpha and power are binomial sums."""

    endpoint_class = CaseSplitTest

    @functools.cached_property
    def _test(self) -> CaseSplitTest:
        assert isinstance(self.trigger_endpoint, CaseSplitTest)
        return self.trigger_endpoint

    @property
    def posterior_cutoffs(self) -> tuple[float | None, ...] | None:
        return self._test.table.test.posterior_cutoffs

    def _solver(self) -> SplitBounds:
        test = self._test
        return SplitBounds(
            self.table, test.exposure_ratio, test.null_share, test.prior, self.posterior_cutoffs
        )

    def _split_looks(self, timings: Sequence[LookTiming]) -> list[SplitLook]:
        return self._solver().solved(self.analysis_plan.procedure.schedule(timings))[0]

    def method(self) -> AnalysisMethod:
        method = super().method()
        words = paragraph(method.design, "The bounds are exact at the cases reached.")
        if self.posterior_cutoffs:
            prior = "beta({:g}, {:g})".format(*self._test.prior)
            null = f"{method.null_estimate:g}"
            others = "; ".join(description.lower_boundaries(self.analysis_plan))
            words = paragraph(
                f"The posterior probability that the vaccine efficacy is above {null} must exceed "
                f"{cutoffs_in_words(self.posterior_cutoffs)}, from a {prior} prior on the vaccine "
                "arm's share of the cases.",
                f"There is also a {others}." if others else "",
                "The cutoffs set the bounds, and the alpha spent is their exact type I error.",
            )
        return method.model_copy(update={"design": words, "scale": "cases"})

    # Whether its protocol can stand.

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        looks, spent = self._solver().solved(
            self.analysis_plan.procedure.schedule(self.planned_timings())
        )
        if self.posterior_cutoffs and spent[-1] > self.table.alpha:
            yield (
                f"The posterior cutoffs have a type I error of {spent[-1]:.3g}, which is more than "
                f"alpha ({self.table.alpha:g})."
            )
        if all(look.efficacy is None for look in looks):
            yield "With so few cases, no split crosses the efficacy boundary."

    def _out_of_scope(self) -> Iterator[Refusal]:
        yield from super()._out_of_scope()
        table = self.table
        instead = "State the futility bounds outright, as a vaccine efficacy or a nominal p-value."
        if table.looks[-1] > MOST_CASES:
            yield "design.looks", f"must end at {MOST_CASES:,} cases or fewer for the exact test."
        if table.futility_power:
            yield (
                "design.futility_power",
                f"takes z to be normal, and this test is exact. {instead}",
            )
        if self.posterior_cutoffs and table.futility and table.futility.spends:
            why = "spends beta, which needs an efficacy boundary that spends alpha."
            yield "design.futility", f"{why} {instead}"

    # What the data mean.

    def _own_bounds(
        self, bounds: CriticalValues, number: int, count: int, *, final: bool
    ) -> OwnScaleBounds:
        solver = self._solver()
        cutoff = None
        if self.posterior_cutoffs and bounds.efficacy_z is not None:
            cutoff = efficacy_cutoff(self.posterior_cutoffs, number, final=final)

        def fewest(share: float, z: float | None) -> int | None:
            return None if z is None else fewest_at_or_below(count, share, z)

        efficacy_z = bounds.efficacy_z
        return OwnScaleBounds(
            efficacy_cases=(
                None
                if efficacy_z is None
                else most_at_or_above(count, solver.null_share, efficacy_z)
            ),
            futility_cases=fewest(solver.null_share, bounds.futility_z),
            harm_cases=fewest(solver.even_share, bounds.harm_z),
            posterior_cutoff=cutoff,
            nominal_p=scales.nominal_p(efficacy_z, 1),
        )

    def _with_own_statistics(
        self, look: ClosedLook, cut: DataCut, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        (found,) = look.comparisons
        test = self._test
        vaccine_cases = _vaccine_cases(cut)
        bounds = self._own_bounds(look, look.number, cut.count, final=look.final)
        update: dict[str, object] = {
            "vaccine_cases": vaccine_cases,
            "stated_bounds": (),  # they are shown as counts
            **self._as_scales(bounds, cut.count).model_dump(
                include={"efficacy_estimate", "futility_estimate", "harm_estimate"}
            ),
        }
        if self.posterior_cutoffs or test.table.test.prior:
            posterior = posterior_probabilities(cut.count, test.null_share, test.prior)
            update["posterior_probability"] = float(posterior[vaccine_cases])
        if self.posterior_cutoffs and (look.cumulative_alpha or 0) > self.table.alpha:
            update["notes"] = (
                *found.notes,
                f"At the cases reached, the posterior cutoffs have a type I error of "
                f"{look.cumulative_alpha:.3g}, which is more than alpha ({self.table.alpha:g}).",
            )
        done = [*earlier, look]
        if power := self._power_from(cut, done, self.looks_after(done)):
            update["conditional_power"] = power.figures()
            update["predictive_power"] = power.predictive()
            update["power_curve"] = power.curve(found.estimate)
        return look.model_copy(update={"comparisons": (found.model_copy(update=update),)})

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        """Return what it finds with bounds that are exact at the corrected count.

        If that count is not between those of the looks beside it, the exact p-value is held
        against the look's nominal one.
        """
        before = max((each.events for each in earlier), default=0)
        ahead = self.analysis_plan.timings_ahead(self.looks_after([*earlier, look]), look.events)
        is_between = before < cut.count and all(cut.count < each.count for each in ahead)
        if is_between and look.cumulative_alpha is not None:
            recounted = look.model_copy(update={"events": cut.count})
            bounds = self._analysis(cut, recounted, earlier).bounds
            look = recounted.model_copy(update=bounds.model_dump())
        return super().reanalyze(cut, look, earlier)

    def conditional_power(
        self, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
    ) -> PowerCheck:
        (hypothesis,) = self.hypotheses
        has_test = hypothesis.compare(cut).z is not None
        power = self._power_from(cut, done, ahead) if has_test else None
        figures = power.figures() if power else None
        arm = arm_power(self.protocol.monitoring, hypothesis.arm_name, figures)
        return PowerCheck(as_of=cut.cutoff, events=cut.count, arms=(arm,))

    def _power_from(
        self, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
    ) -> SplitPower | None:
        """Return the chances from a cut's split, if there are looks ahead of its count."""
        taken = [self.timing_of(look) for look in self._looks_that_count(done)]
        later = self.timings_ahead(ahead, max([cut.count, *(each.count for each in taken)]))
        if not later or later[0].count <= cut.count:
            return None
        looks = self._split_looks([*taken, *later])[len(taken) :]
        return SplitPower(self._test, _vaccine_cases(cut), cut.count, looks)

    # Before the trial.

    def _as_scales(self, bounds: OwnScaleBounds, count: int) -> BoundScales:
        def efficacy(cases: int | None) -> float | None:
            return None if cases is None else efficacy_at(cases / count, self._test.exposure_ratio)

        return BoundScales(
            **dict(bounds),
            efficacy_estimate=efficacy(bounds.efficacy_cases),
            futility_estimate=efficacy(bounds.futility_cases),
            harm_estimate=efficacy(bounds.harm_cases),
        )

    def power_at(self, count: int) -> float | None:
        return self._power(sizing.timings_ending_at(self.analysis_plan, count))

    def _power(self, timings: Sequence[LookTiming]) -> float | None:
        planned = self._test.design_estimate
        if planned is None or self.protocol.plan.effect_delay_days:
            return None
        paths = SplitPaths.start(self._test.share_at(planned))
        return success_probability(paths, self._split_looks(timings))

    def planned_power(self) -> PlannedPower:
        power = self._power(self.planned_timings())
        aimed_at = self.table.power or sizing.DEFAULT_POWER
        return PlannedPower(
            power=power,
            aimed_at=aimed_at,
            count_needed=self.count_needed(aimed_at),
            warnings=(*self.warnings(), *sizing.power_warnings(self.analysis_plan, power)),
        )

    def count_needed(self, power: float) -> int | None:
        planned = self._test.design_estimate
        if planned is None or self._test.effect_of(planned) <= 0:
            return None
        if self.protocol.plan.effect_delay_days:
            return None
        timings = self.planned_timings()
        fractions = [timing.count / timings[-1].count for timing in timings]
        paths = SplitPaths.start(self._test.share_at(planned))
        solver = self._solver()
        schedule = self.analysis_plan.procedure.schedule(timings)

        def power_with(cases: int) -> float:
            looks, _ = solver.solved(schedule, looks_in_proportion(fractions, cases))
            return success_probability(paths, looks)

        needed = cases_needed(power_with, power, solver.null_share, len(timings))
        return needed[0] if needed else None


class TriggeredCaseSplitDesign(CaseSplitDesign, TriggeredDesign):
    """The same, with [[looks]]."""


def _vaccine_cases(cut: DataCut) -> int:
    return int((cut.tally.counted & (cut.arms == 1)).sum())
