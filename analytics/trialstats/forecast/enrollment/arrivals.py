"""From draws of the pace of enrollment to the days on which subjects come."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from trialstats.forecast import sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.enrollment import pace, sites
from trialstats.forecast.enrollment.pauses import without_pauses
from trialstats.forecast.prior import HORIZON_DAYS, Enrollment
from trialstats.results import Floats, Integers

_BLOCK_ENDS = np.linspace(0, 1, 8) ** 1.5  # the first subjects matter most, so come in fewest
_SITE_SHARE = 0.5  # of the draws, where the feed has sites


@dataclass(frozen=True)
class Arrivals:
    """Future subjects in blocks. Block b enters uniformly from day edges[b] to edges[b + 1].

    Days count from the end of today, and each column of `edges` is a draw.
    """

    sizes: Integers
    edges: Floats
    last_subject: Floats
    closes_in: float = math.inf  # nobody enters after this day

    @property
    def admitted(self) -> Floats:
        """The share of each block that enters before enrollment closes, by draw."""
        return np.asarray((self.closes_in - self.edges[:-1]) / np.diff(self.edges, axis=0)).clip(
            0, 1
        )

    @property
    def expected(self) -> int:
        return round(float(self.sizes @ self.admitted.mean(axis=1)))


@dataclass(frozen=True)
class EnrollmentModel:
    """Draws of the future rate of enrollment, with no limit on the number of subjects.

    Each column is a draw. It starts after `wait` days, and its rate is constant within each of the
    `steps`.
    """

    wait: Floats
    steps: Floats
    rates: Floats
    normals: Floats
    paused_for: int
    by_site: bool
    closes_in: float = math.inf  # the days until a declared end

    @classmethod
    def draw(
        cls, cohort: BlindedCohort, planned_rate: float | None, known: Enrollment, seed: int
    ) -> Self | None:
        """The model for a cohort, or None with neither a subject nor a planned rate to go on."""
        if len(cohort.seen.rows) == 0 and planned_rate is None:
            return None
        drawn = sampling.deviates(seed)
        resumes_in = known.resumes_on.toordinal() - cohort.today if known.resumes_on else None
        working = without_pauses(cohort.days_enrolled, resumes_in)
        recent = pace.RecentPace.of(working.days, planned_rate)
        level = drawn.pace[[1, 3, 20]]
        rates = recent.rates(level)
        by_site = None
        if cohort.site is not None:
            by_site = sites.rates(working.days, cohort.site, known.sites, recent.age, level)
        if by_site is not None:
            rates = np.where(ndtr(drawn.rest[2]) < _SITE_SHARE, by_site, rates)
        rates = known.speed * rates * pace.wander(drawn.pace[[0, 2, *range(4, 16)]])
        # A pause with no known end is as likely as not to last as long again.
        wait = working.paused_for * ndtr(drawn.rest[1]) / ndtr(-drawn.rest[1])
        wait = np.maximum(wait, max((resumes_in or 0) - 1, cohort.run_in.length))
        steps = recent.age * pace.STEPS
        closes_in = known.ends_on.toordinal() - cohort.today if known.ends_on else math.inf
        normals = drawn.pace[22:]
        return cls(wait, steps, rates, normals, working.paused_for, by_site is not None, closes_in)

    def most_within(self, days: float) -> int:
        """A number of subjects that hardly any draw exceeds in that many days."""
        return min(int(np.quantile(self.rates.max(axis=0), 0.99) * days) + 10, 10**7)

    def arrivals(self, subjects: int) -> Arrivals:
        """When the next `subjects` are randomized, as a Poisson process at each draw's rates."""
        sizes = np.diff(np.unique(np.ceil(subjects * _BLOCK_ENDS - 1e-9))).astype(np.int64)
        # Given the time of the arrival after the last, all those before it are uniform.
        shapes = sizes.astype(float)
        shapes[0] += 0.5
        shapes[-1] += 0.5
        # Each block ends when the integral of the rate reaches a sum of gamma variables.
        block_ends = np.cumsum([*map(sampling.gammas, shapes, self.normals)], axis=0)

        zeros = np.zeros(len(self.wait))
        by_step_end = np.cumsum(np.diff(self.steps)[:, None] * self.rates, axis=0)
        by_step_start = np.vstack([zeros, by_step_end[:-1]])
        step = (block_ends[:, None] >= by_step_start).sum(axis=1) - 1
        into_step = block_ends - np.take_along_axis(by_step_start, step, 0)
        rate = np.take_along_axis(self.rates, step, 0)
        days = np.vstack([zeros, self.steps[step] + into_step / rate])
        lengths = np.diff(np.minimum(days, 20 * HORIZON_DAYS), axis=0).clip(min=0.25)
        edges = np.cumsum(np.vstack([np.minimum(self.wait, HORIZON_DAYS + 1), lengths]), axis=0)
        last = edges[-2] + lengths[-1] * ndtr(self.normals[-1]) ** (1 / sizes[-1])
        return Arrivals(sizes, edges, np.minimum(last, self.closes_in), self.closes_in)
