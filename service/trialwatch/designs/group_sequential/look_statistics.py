"""The z of each hypothesis at each look, as a test procedure of `trialstats` takes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.procedures.looks import LookStatistics, LookTiming
from trialstats.results import Floats
from trialstats.sequential.by_information import shared_information
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.views.looks import Look, ReachedLook
from trialwatch.views.results import ClosedLook

ByHypothesis = Sequence[float | None]


def timing_by_count(look: Look) -> LookTiming:
    """Return the timing of a look whose spending follows its count."""
    count = look.events if isinstance(look, ReachedLook) else look.listed_target
    return LookTiming(look.number, look.listed_target, count)


def timings_at(counts: Sequence[int]) -> list[LookTiming]:
    """Return looks from the first on, each taken at its target."""
    return [LookTiming(number, count, count) for number, count in enumerate(counts, start=1)]


def information_of_look(
    contrasts: Sequence[Contrast], tested: Sequence[bool], earlier: Sequence[ClosedLook]
) -> float:
    """Return the information by which a look's bounds correlate with the earlier ones'."""
    now = {
        k: each.bounds_information or each.information
        for k, each in enumerate(contrasts)
        if tested[k] and each.z is not None and each.information
    }
    then = [
        (
            look.bounds_information,
            [each.bounds_information or each.information for each in look.comparisons],
        )
        for look in earlier
    ]
    return shared_information(now, then)


def as_row(values: ByHypothesis) -> Floats:
    """Return the row of one trial, as procedures take many. What is unknown becomes NaN."""
    return np.array([values], float)


def recorded_statistics(look: ClosedLook, timing: LookTiming) -> LookStatistics:
    """Return a look's statistics as they were stored."""
    comparisons = look.comparisons
    counts = [arm.events for arm in look.by_arm] or [0] * (len(comparisons) + 1)
    return LookStatistics(
        timing=timing,
        z=as_row([c.z if c.cumulative_z is None else c.cumulative_z for c in comparisons]),
        stage_z=as_row([each.stage_z for each in comparisons]),
        effective_sizes=_effective_sizes(counts),
        tested=np.array([[not each.dropped for each in comparisons]]),
        dropped_this_stage=np.isin([[each.arm for each in comparisons]], look.conduct.lingering),
    )


@dataclass(frozen=True)
class CumulativeStatistics:
    """The statistics of a test of all the data so far. Tests by stages add each stage's own."""

    hypotheses: Sequence[Hypothesis]
    timing_of: Callable[[Look], LookTiming]

    def of_earlier_looks(self, cut: DataCut, looks: Sequence[ClosedLook]) -> list[LookStatistics]:
        """Return those of the looks before a cut, on corrected data where they bear on it."""
        statistics = []
        for stage, look in enumerate(looks):
            corrected = cut.earlier.get(look.number)
            if corrected is None:
                statistics.append(recorded_statistics(look, self.timing_of(look)))
                continue
            z = [hypothesis.compare(corrected).z for hypothesis in self.hypotheses]
            stage_z = self.earlier_stage_z(cut, stage, z)
            statistics.append(self._of(corrected, self.timing_of(look), z, stage_z))
        return statistics

    def of_cut(self, cut: DataCut, timing: LookTiming, z: ByHypothesis) -> LookStatistics:
        """Return those of the cut itself, whose z over all the data are given."""
        statistics = self._of(cut, timing, z, self.stage_z(cut, len(cut.earlier_stages)))
        if not (cut.allocation.dropped and cut.trigger_endpoint.unit == "outcome"):
            return statistics
        # The arms that are left get all the subjects to come.
        shares = np.array(cut.protocol.ratio) * [True, *statistics.tested[0]]
        size_a_subject = shares[0] * shares[1:] / (shares[0] + shares[1:]) / shares.sum()
        rate = size_a_subject * timing.count / statistics.effective_sizes.clip(min=1e-9)
        return replace(statistics, relative_information_rate=rate)

    def stage_z(self, cut: DataCut, stage: int) -> ByHypothesis:
        """Return each z among the subjects of one stage, which counts from 0."""
        return [None] * len(self.hypotheses)

    def earlier_stage_z(self, cut: DataCut, stage: int, z_then: ByHypothesis) -> ByHypothesis:
        """Return the same for an earlier look, whose z over all of its data are given."""
        return self.stage_z(cut, stage)

    def _of(
        self, cut: DataCut, timing: LookTiming, z: ByHypothesis, stage_z: ByHypothesis
    ) -> LookStatistics:
        counts = np.bincount(cut.arms.repeat(cut.tally.counts), minlength=len(cut.protocol.arms))
        names = [hypothesis.arm_name for hypothesis in self.hypotheses]
        return LookStatistics(
            timing=timing,
            z=as_row(z),
            stage_z=as_row(stage_z),
            effective_sizes=_effective_sizes(counts.tolist()),
            tested=np.array([[hypothesis.is_tested_in(cut) for hypothesis in self.hypotheses]]),
            dropped_this_stage=np.isin([names], cut.allocation.lingering),
        )


def _effective_sizes(counts: Sequence[int]) -> Floats:
    control = counts[0]
    experimental = np.array([counts[1:]])
    return np.asarray(control * experimental / np.maximum(control + experimental, 1))
