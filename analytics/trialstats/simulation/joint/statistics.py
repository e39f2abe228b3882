"""A comparison's count and z in many trials, each at its own cutoff, by the service's own tests."""

import functools
import math

import numpy as np

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.logrank import moments_at
from trialstats.compare.risk_sets import RiskSets
from trialstats.compare.strata import StratumSummaries, means_z, rates_z
from trialstats.compare.summaries import Summaries
from trialstats.results import Flags, Floats, Integers, or_none
from trialstats.simulation.joint.scenario import ArmComparison
from trialstats.simulation.joint.subjects import JointSubjects
from trialstats.simulation.observed import MeasuredOutcomes, Rows

# A sort key holds, from its highest bits to its lowest, the stratum, the time, the event flag and
# the treated flag.
_TIME_SHIFT = 2
_STRATUM_SHIFT = 40


class ComparedArms:
    """A comparison in the trials `rows` of a batch, on what each has observed by its `cutoff`."""

    def __init__(
        self, subjects: JointSubjects, comparison: ArmComparison, rows: Rows, cutoff: Floats
    ) -> None:
        self._comparison = comparison
        self._model = subjects.scenario.endpoints[comparison.endpoint]
        drawn = subjects.endpoints[comparison.endpoint]
        arms = subjects.arms[rows]
        cells = subjects.cells[rows]
        treated = arms == comparison.arm
        included = (treated | (arms == 0)) & comparison.cells[cells]
        counted = included & (drawn.day[rows] <= cutoff[:, None])
        strata = np.zeros_like(cells) if comparison.strata is None else comparison.strata[cells]

        self.counts: Integers = counted.sum(axis=1)  # the two arms' events or outcomes, by trial
        self._data: RiskSets | StratumSummaries
        if not isinstance(drawn, MeasuredOutcomes):
            time = np.clip(cutoff[:, None] - subjects.entry_day[rows] + 1, 0, drawn.follow_up[rows])
            should_be_lower = treated if self._model.benefit_sign < 0 else ~treated
            whole_days = (time * included).astype(np.int64)
            self._data = _risk_sets(whole_days, counted, should_be_lower, strata)
        else:
            self._data = _by_stratum(drawn.outcome[rows], counted, treated, strata)

    @functools.cached_property
    def z(self) -> Floats:
        """By trial, the statistic against the margin. NaN where the data give none."""
        return self._z_against(self._comparison.margin)

    @functools.cached_property
    def no_margin_z(self) -> Floats:
        """The same against no difference."""
        return self._z_against(0.0) if self._comparison.margin else self.z

    def estimate(self, position: int) -> float | None:
        """The hazard ratio or the difference in one of these trials, if its data give one."""
        data = self._data
        if isinstance(data, StratumSummaries):
            return or_none([data.estimates[position]])[0]
        own = slice(*data.strata.searchsorted([position, position + 1]))
        sets = RiskSets(
            data.times[own], data.at_risk[:, own], data.deaths[:, own], data.strata[own]
        )
        found = hazard_ratio_of(sets)
        return None if found is None else float(found.estimate**-self._model.benefit_sign)

    def _z_against(self, margin: float) -> Floats:
        if isinstance(self._data, RiskSets):
            return _log_rank_z(self._data, len(self.counts), math.exp(margin))
        test = rates_z if self._model.kind == "binary" else means_z
        stratified = self._comparison.strata is not None
        return test(self._data, self._model.benefit_sign, margin, stratified=stratified)


def _risk_sets(time: Integers, event: Flags, treated: Flags, strata: Integers) -> RiskSets:
    """The risk sets of all trials side by side. Their `strata` are the trials that they are of.

    A subject with a time of 0 and no event takes no part.
    """
    keys = strata << _STRATUM_SHIFT | time << _TIME_SHIFT | event << 1 | treated
    keys.sort()
    subjects = keys.shape[1]
    keys = keys.ravel()

    def starts_of(groups: Integers) -> Integers:
        """Where each run of equal values starts within a trial, and then where the last ends."""
        starts = np.ones(len(keys) + 1, dtype=bool)
        starts[1:-1] = groups[1:] != groups[:-1]
        starts[::subjects] = True
        return np.flatnonzero(starts)

    def before(flags: Integers) -> Integers:
        return np.concatenate([[0], np.cumsum(flags)])

    # At one time, events sort last. Those censored then are still at risk.
    ties = starts_of(keys >> _TIME_SHIFT)
    has_event = (keys[ties[1:] - 1] & 2) > 0
    start = ties[:-1][has_event]
    end = ties[1:][has_event]
    stratum_starts = starts_of(keys >> _STRATUM_SHIFT)
    stratum_end = stratum_starts[stratum_starts.searchsorted(start, side="right")]

    is_treated = keys & 1
    is_event = keys >> 1 & 1
    treated_before = before(is_treated)
    treated_at_risk = treated_before[stratum_end] - treated_before[start]
    events_before = before(is_event)
    events = events_before[end] - events_before[start]
    treated_events = treated_before[end] - treated_before[end - events]
    return RiskSets(
        times=((keys[start] % (1 << _STRATUM_SHIFT)) >> _TIME_SHIFT).astype(float),
        at_risk=np.stack([stratum_end - start - treated_at_risk, treated_at_risk]),
        deaths=np.stack([events - treated_events, treated_events]),
        strata=start // subjects,
    )


def _log_rank_z(sets: RiskSets, trials: int, margin: float) -> Floats:
    means, variances = moments_at(sets, margin)
    score = np.bincount(sets.strata, means - sets.deaths[1], trials)
    variance = np.bincount(sets.strata, variances, trials)
    return np.asarray(score / np.sqrt(np.where(variance > 0, variance, np.nan)))


def _by_stratum(
    outcome: Floats, counted: Flags, treated: Flags, strata: Integers
) -> StratumSummaries:
    """The outcomes summarized by arm, trial and stratum."""
    shape = (2, len(outcome), int(strata.max()) + 1)
    groups = (treated * shape[1] + np.arange(shape[1])[:, None]) * shape[2] + strata
    found = Summaries.of_outcomes("continuous", outcome[counted], groups[counted], math.prod(shape))
    cells = found.shaped(*shape)
    return StratumSummaries(cells.subjects, cells.mean, cells.squares)
