"""Subjects who are enrolled and not yet randomized."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Floats

_OVERDUE = 2  # times the longest run-in so far, after which a subject is taken to have failed


@dataclass(frozen=True)
class RunInQueue:
    """The subjects now in run-in, and how the run-in went for those before them."""

    due: Floats  # for each subject who waits, the days until randomization
    length: float  # the median run-in, in days; 0 if nobody waits
    passed: int
    failed: int

    @classmethod
    def of(cls, subjects: pd.DataFrame, today: int) -> Self:
        enrolled, randomized, left = (
            day_numbers(subjects, name) for name in ("enrolled_on", "randomized_on", "dropout_on")
        )
        passed = (randomized <= today) & (enrolled < randomized)
        lengths = np.sort((randomized - enrolled)[passed])
        unrandomized = (enrolled <= today) & ~(randomized <= today)
        waited = today - enrolled[unrandomized & ~(left <= today)]
        if len(lengths):
            waited = waited[waited <= _OVERDUE * lengths[-1] + 7]
        else:
            lengths = np.array([waited.max(initial=0) + 1])  # none is over yet, so it is that long
        # Each is given the median of the run-ins that were longer than its wait so far.
        longer = lengths.searchsorted(waited, side="right")
        due = lengths[np.minimum((longer + len(lengths)) // 2, len(lengths) - 1)] - waited
        return cls(
            due=due.clip(min=1),
            length=float(np.median(lengths)) if len(waited) else 0.0,
            passed=int(passed.sum()),
            failed=int(unrandomized.sum()) - len(waited),
        )

    @property
    def passing(self) -> tuple[float, float]:
        """The Beta posterior of the chance of being randomized."""
        return self.passed + 1, self.failed + 1

    @property
    def expected(self) -> float:
        """How many of those who wait are expected to be randomized."""
        return len(self.due) * self.passing[0] / sum(self.passing)
