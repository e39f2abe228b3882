"""The subjects of a batch of trials: when they enter, their arms, and what becomes of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trialstats.results import Floats, Integers
from trialstats.simulation.inputs import Scenario

Times = NDArray[np.float32]  # half the memory traffic, and far finer than a second in a year
Rows = Integers | slice

_GOLDEN = (5**0.5 - 1) / 2


class SimulatedSubjects:
    """Each subject's luck is drawn once, so those still to enter can be given other arms.

    `origin` is the time from which a subject's time on study counts, `length` that time when all is
    known, and `known` when the event or outcome comes, which may be never.
    """

    def __init__(
        self,
        scenario: Scenario,
        trials: int,
        most: int,
        rng: np.random.Generator,
        *,
        whole_days: bool,
    ) -> None:
        self.scenario, self._whole_days, shape = scenario, whole_days, (trials, most)
        self._queue = _uniform(rng, shape)
        planned, extra = self._queue[:, : scenario.subjects], self._queue[:, scenario.subjects :]
        for part in (planned, extra):
            part.sort()
            part *= scenario.enrollment_days * part.shape[1] / scenario.subjects
        self.entry_day: Times = np.full(shape, np.inf, dtype=np.float32)
        self.entry_day[:, : scenario.subjects] = (
            np.floor(planned - planned[:, :1]) if whole_days else planned
        )
        # Like permuted blocks, a golden-ratio sequence keeps any run of subjects near its shares.
        spaced = (np.arange(most) * _GOLDEN % 1).astype(np.float32)
        self._ticket = spaced + rng.random((trials, 1), dtype=np.float32)
        self._ticket -= np.floor(self._ticket)
        self._drift = (scenario.trend * np.arange(most) / max(scenario.subjects - 1, 1)).astype(
            np.float32
        )
        if scenario.endpoint == "continuous":
            self._luck = rng.standard_normal(shape, dtype=np.float32)
        else:
            self._luck = _uniform(rng, shape)
        if scenario.endpoint == "survival":
            np.log(self._luck, out=self._luck)
            self._luck *= -np.exp(-self._drift)
        self._stay = np.full((trials, 1), np.inf, dtype=np.float32)
        if scenario.dropout_hazard:
            stay = np.log(_uniform(rng, shape)) / np.float32(-scenario.dropout_hazard)
            self._stay = self._lasting(np.asarray(stay, dtype=np.float32))
        self.arms, self.periods = np.zeros(shape, dtype=np.int8), np.zeros(shape, dtype=np.int32)
        self.origin, self.length, self.endpoint_day, self.ordered, self.outcome = np.empty(
            (5, *shape), dtype=np.float32
        )

    def assign(
        self,
        rows: Rows,
        chances: Floats,
        after: Times | None = None,
        period: Integers | None = None,
    ) -> None:
        """Randomize those who enter after a time, or everyone."""
        tickets, edges = self._ticket[rows], np.cumsum(chances, axis=1).astype(np.float32)
        edges[edges >= edges[:, -1:]] = np.inf
        arms = np.zeros(tickets.shape, dtype=np.int8)
        for edge in edges.T[:-1]:
            arms += tickets >= edge[:, None]
        if after is not None and period is not None:
            later = self.entry_day[rows] > after[:, None]
            arms = np.where(later, arms, self.arms[rows])
            self.periods[rows] = np.where(later, period[:, None], self.periods[rows])
        self.arms[rows] = arms
        if after is None or self.scenario.endpoint == "survival":
            self._follow(rows)
        if self.scenario.endpoint != "survival":
            level = _by_arm(self.scenario.arm_parameters, arms) + self._drift
            binary, luck = self.scenario.endpoint == "binary", self._luck[rows]
            self.outcome[rows] = luck < level if binary else level + self.scenario.sd * luck

    def enroll(self, rows: Integers, subjects: Integers, now: Times) -> None:
        """Change the number of subjects. More go on at the planned pace, once that is decided."""
        planned, entry = self.scenario.subjects, self.entry_day[rows]
        resumes = np.maximum(now + self._whole_days, self.scenario.enrollment_days)[:, None]
        entry[:, planned:] = self._rounded(resumes + self._queue[rows, planned:])
        unwanted = (np.arange(entry.shape[1]) >= subjects[:, None]) & (entry > now[:, None])
        self.entry_day[rows] = np.where(unwanted, np.inf, entry)
        self._follow(rows)

    @property
    def dropout_day(self) -> Times:
        """When a subject drops out, if that comes first."""
        drops = (
            (self.length == self._stay)
            & (self._stay < self.scenario.max_follow_up)
            & np.isinf(self.endpoint_day)
        )
        return np.where(drops, self.origin + self.length, np.inf)

    def _follow(self, rows: Rows) -> None:
        scenario, stay = self.scenario, self._stay[rows]
        if scenario.endpoint == "survival":
            means = _by_arm([1 / hazard for hazard in scenario.arm_parameters], self.arms[rows])
            needed = self._lasting(self._luck[rows] * means)
            stay = np.minimum(stay, scenario.max_follow_up)
        else:
            needed = self._lasting(np.full((1, 1), scenario.outcome_delay, dtype=np.float32))
        self.origin[rows] = origin = self.entry_day[rows] - self._whole_days
        self.length[rows] = np.minimum(needed, stay)
        known = origin + needed
        if scenario.dropout_hazard or scenario.max_follow_up < np.inf:
            known[np.broadcast_to(needed > stay, known.shape)] = np.inf
        self.endpoint_day[rows] = known
        known.sort()
        self.ordered[rows] = known

    def _rounded(self, times: Times) -> Times:
        return np.floor(times) if self._whole_days else times

    def _lasting(self, times: Times) -> Times:
        """In whole days, the day of entry is day 1."""
        return np.floor(times) + 1 if self._whole_days else times


def _by_arm(values: Sequence[float], arms: NDArray[np.int8]) -> Times:
    """Arithmetic is several times as fast here as indexing."""
    found = (arms == 0) * np.float32(values[0])
    for arm, value in enumerate(values[1:], start=1):
        found += (arms == arm) * np.float32(value)
    return np.asarray(found)


def _uniform(rng: np.random.Generator, shape: tuple[int, int]) -> Times:
    """Never 0 or 1. Two come from each raw draw, which is quicker than the generator's own."""
    size = shape[0] * shape[1]
    bits = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size]
    bits >>= 9
    bits |= 0x3F800000  # now a float from 1 to 2
    values: Times = bits.view(np.float32).reshape(shape)
    values -= np.float32(1 - 2**-24)
    return values
