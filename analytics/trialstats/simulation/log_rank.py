"""The log-rank test and the Cox estimate of many trials at once, for times that are not tied."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from trialstats.compare.summaries import quotient
from trialstats.results import Flags, Floats

Singles = NDArray[np.float32]
_NEWTON_STEPS = 20


@dataclass(frozen=True)
class BatchLogRank:
    """At each event, the treated arm's share of those at risk; elsewhere 0."""

    shares: Singles
    treated_events: Floats
    keys: NDArray[np.signedinteger]  # in order: the stratum, time, event and arm of each subject
    at_risk: NDArray[np.int32]

    @classmethod
    def of(
        cls, time: Singles, event: Flags, treated: Flags, stratum: NDArray[np.int32] | None = None
    ) -> Self:
        """A subject with a time of 0 and no event takes no part.

        The flags ride in the lowest bits of the time, so one plain sort does all. It puts the
        longest time first, so that those at risk are those up to a subject's place.
        """
        flags = event.view(np.int8) * np.int8(2) + treated.view(np.int8)
        keys = (time.view(np.int32) | 3) ^ 0x7FFFFFFF
        keys |= flags
        if stratum is not None:
            keys = keys + (stratum.astype(np.int64) << 32)
        keys.sort()
        place = np.arange(1, time.shape[1] + 1, dtype=np.int32)
        arm = (keys & 1).astype(np.int32, copy=False)
        at_risk, of_arm = place, arm.cumsum(axis=1, dtype=np.int32)
        if stratum is not None:
            first = np.diff(keys >> 32, axis=1, prepend=-1) != 0
            at_risk = place - np.maximum.accumulate(first * (place - 1), axis=1)
            of_arm -= np.maximum.accumulate(first * (of_arm - arm), axis=1)
        of_arm *= keys & 2
        shares = of_arm.astype(np.float32)
        shares /= (2 * at_risk).astype(np.float32)
        return cls(shares, count_true(event & treated), keys, at_risk)

    def z(self, log_ratio: float = 0.0) -> Floats:
        """Above 0 if the treated arm has fewer events than that log hazard ratio implies."""
        expected, variance = _moments(_tilted(self.shares, log_ratio) if log_ratio else self.shares)
        return (expected - self.treated_events) / np.sqrt(np.where(variance > 0, variance, np.nan))

    def squared_scores(self, strata: int) -> Floats:
        """By trial and stratum, the sum of the subjects' squared log-rank scores."""
        return self._by_stratum(((self.keys & 2) > 0) * (1 - 1 / self.at_risk), strata)

    def weighted_z(self, log_ratio: float, weights: Floats, variance: Floats) -> Floats:
        """With a weight for each stratum, and the variance that the sum has with no difference."""
        strata = weights.shape[1]
        shares = _tilted(self.shares, log_ratio)
        excess = weights * self._by_stratum(shares - ((self.keys & 3) == 3), strata)
        tilted, central = (
            (weights**2 * self._by_stratum(each * (1 - each), strata)).sum(axis=1)
            for each in (shares, self.shares)
        )
        variance = variance * quotient(tilted, central)
        return np.asarray(excess.sum(axis=1) / np.sqrt(np.where(variance > 0, variance, np.nan)))

    def _by_stratum(self, values: NDArray[np.floating], strata: int) -> Floats:
        return sums_by_group(values, self.keys >> 32, strata)

    def cox_estimate(self, rows: Flags) -> tuple[Floats, Floats]:
        """The Cox estimate and its information; NaN where the likelihood has no maximum."""
        shares, observed = self.shares[rows], self.treated_events[rows]
        estimate, (expected, information) = np.zeros(len(shares)), _moments(shares)
        for _ in range(_NEWTON_STEPS):
            step = ((observed - expected) / np.maximum(information, 1e-30)).clip(-1, 1)
            estimate += step
            # The error left is about the square of the last step.
            if (settled := (np.abs(step) < 0.01) & (information > 1e-3)).all():
                break
            expected, information = _moments(_tilted(shares, estimate[:, None]))
        return np.where(settled, estimate, np.nan), information


def count_true(flags: Flags) -> Floats:
    """By trial."""
    return np.asarray(np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1), dtype=float)


def sums_by_group(values: np.ndarray, groups: np.ndarray, count: int) -> Floats:
    """By trial and by group, of which there are `count`."""
    cells = np.arange(len(groups))[:, None] * count + groups
    sums = np.bincount(cells.ravel(), values.ravel(), len(groups) * count)
    return sums.reshape(-1, count).astype(float)


def _tilted(shares: Singles, log_ratio: Floats | float) -> Singles:
    raised = shares * np.exp(log_ratio, dtype=np.float32)
    return np.asarray(raised / (raised + (1 - shares)))


def _moments(shares: Singles) -> tuple[Floats, Floats]:
    expected = np.einsum("ij->i", shares).astype(float)
    return expected, expected - np.einsum("ij,ij->i", shares, shares)
