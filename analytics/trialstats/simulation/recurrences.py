"""Recurrent events: a Poisson process for each subject, drawn as far ahead as a batch needs."""

import numpy as np
from scipy.special import gammaincinv

from trialstats.errors import InputError
from trialstats.results import Floats, Integers
from trialstats.simulation.observed import RecurrentEvents

_MOST_EVENTS = 20_000_000  # in a batch
_LAST_DAY = 36_500


def gamma_frailty(uniform: Floats, dispersion: float) -> Floats:
    """Factors with a mean of 1 and that variance, which make counts negative binomial."""
    if dispersion < 1e-9:
        return np.ones(uniform.shape)
    return np.asarray(gammaincinv(1 / dispersion, uniform.clip(max=1 - 1e-16)) * dispersion)


class RecurrenceDraws:
    """The events of a batch up to the day `until`, at the highest rate that each subject can have.

    Thinning them (Lewis and Shedler 1979) gives those of any arm, so a subject who is still to
    enter can be given another.
    """

    def __init__(
        self,
        origin: np.ndarray,
        follow_up: np.ndarray,
        daily_rate: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._origin = origin.astype(float)
        self._follow_up = np.broadcast_to(follow_up, origin.shape).astype(float)
        self._daily_rate = daily_rate
        self._rng = rng
        self.until = float(self._origin.min())
        self._owners: Integers = np.empty(0, dtype=np.int64)  # by trial and subject, flattened
        self._times = np.empty(0)
        self._marks = np.empty(0)
        self._draw_until(np.ceil(self._origin.max()) + 30)

    @property
    def is_complete(self) -> bool:
        """Whether there is nothing more to draw."""
        return self.until >= min(float((self._origin + self._follow_up).max()), _LAST_DAY)

    def extend(self) -> None:
        """Draw the events of half as long again."""
        self._draw_until(np.ceil(self.until * 1.5))

    def events(self, kept_share: Floats, *, whole_days: bool) -> RecurrentEvents:
        """The events of subjects who each have that share of their highest rate."""
        trials, subjects = self._origin.shape
        kept = np.flatnonzero(self._marks < kept_share.ravel()[self._owners])
        kept = kept[np.argsort(self._owners[kept], kind="stable")]
        trial, subject = np.divmod(self._owners[kept], subjects)
        times = np.floor(self._times[kept]) + 1 if whole_days else self._times[kept]
        column = np.arange(len(kept)) - trial.searchsorted(trial)
        shape = (trials, int(column.max(initial=0)) + 1)
        day = np.full(shape, np.inf)
        owner = np.zeros(shape, dtype=np.int64)
        # The simulator of lists of counts keeps its cutoffs in single precision.
        day[trial, column] = (self._origin[trial, subject] + times).astype(np.float32)
        owner[trial, column] = subject
        return RecurrentEvents(self._origin, day, self._follow_up, owner)

    def _draw_until(self, day: float) -> None:
        start = np.clip(self.until - self._origin, 0, self._follow_up).ravel()
        length = np.clip(day - self._origin, 0, self._follow_up).ravel() - start
        expected = self._daily_rate.ravel() * length
        if len(self._owners) + expected.sum() > _MOST_EVENTS:
            raise InputError(
                "These trials have too many recurrent events to simulate. Check the plan's rates, "
                "and that every analysis is reached, or state max_follow_up_days."
            )
        owners = np.repeat(np.arange(len(start)), self._rng.poisson(expected))
        times = start[owners] + length[owners] * self._rng.random(len(owners))
        self._owners = np.append(self._owners, owners)
        self._times = np.append(self._times, times)
        self._marks = np.append(self._marks, self._rng.random(len(owners)))
        self.until = float(day)
