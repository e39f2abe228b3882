"""The log-rank test and the Cox estimate of many trials at once, for times that are not tied."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from trialstats.compare.summaries import quotient
from trialstats.results import Flags, Floats

Singles = NDArray[np.float32]
_NEWTON_STEPS = 20

# A subject's sort key holds, from its highest bits to its lowest, the stratum, the time, the event
# flag and the treated flag. So one plain sort orders them all.
_STRATUM_SHIFT = 32
_TIME_BITS = 0x7FFFFFFF
_EVENT = 2
_TREATED = 1
_FLAGS = _EVENT | _TREATED


@dataclass(frozen=True)
class BatchLogRank:
    """The risk sets of a two-group comparison, by trial and by subject in the order of `keys`."""

    treated_shares: Singles  # at each event, the treated share of those at risk; elsewhere 0
    treated_events: Floats  # by trial
    keys: NDArray[np.signedinteger]
    at_risk: NDArray[np.int32]

    @classmethod
    def of(
        cls, time: Singles, event: Flags, treated: Flags, stratum: NDArray[np.int32] | None = None
    ) -> Self:
        """From arrays by trial and subject. One with a time of 0 and no event takes no part."""
        keys = _sorted_keys(time, event, treated, stratum)
        # The longest time is first, so those at risk are those up to a subject's position.
        position = np.arange(1, time.shape[1] + 1, dtype=np.int32)
        is_treated = (keys & _TREATED).astype(np.int32, copy=False)
        at_risk = position
        treated_at_risk = is_treated.cumsum(axis=1, dtype=np.int32)
        if stratum is not None:
            # Take away those of the earlier strata, as counted where this one starts.
            starts = np.diff(keys >> _STRATUM_SHIFT, axis=1, prepend=-1) != 0
            at_risk = position - np.maximum.accumulate(starts * (position - 1), axis=1)
            treated_at_risk -= np.maximum.accumulate(
                starts * (treated_at_risk - is_treated), axis=1
            )
        # The event bit is 0 or `_EVENT`: it zeroes the censored, and is then divided out again.
        treated_at_risk *= keys & _EVENT
        treated_shares = treated_at_risk.astype(np.float32)
        treated_shares /= (_EVENT * at_risk).astype(np.float32)
        return cls(treated_shares, count_true(event & treated), keys, at_risk)

    def z(self, log_ratio: float = 0.0) -> Floats:
        """The statistic: above 0 if the treated have fewer events than `log_ratio` implies."""
        shares = self.treated_shares
        if log_ratio:
            shares = _shares_under(shares, log_ratio)
        expected, variance = _mean_and_variance(shares)
        return _standardized(expected - self.treated_events, variance)

    def squared_scores(self, strata: int) -> Floats:
        """By trial and stratum, the sum of the subjects' squared log-rank scores."""
        is_event = (self.keys & _EVENT) > 0
        return self._sum_by_stratum(is_event * (1 - 1 / self.at_risk), strata)

    def weighted_z(self, log_ratio: float, weights: Floats, null_variance: Floats) -> Floats:
        """The statistic with a weight for each stratum.

        `null_variance` is the variance that the weighted sum has with no difference.
        """
        strata = weights.shape[1]

        def weighted_variance(shares: Singles) -> Floats:
            by_stratum = self._sum_by_stratum(shares * (1 - shares), strata)
            return np.asarray((weights**2 * by_stratum).sum(axis=1))

        shares = _shares_under(self.treated_shares, log_ratio)
        is_treated_event = (self.keys & _FLAGS) == _FLAGS
        expected_less_observed = weights * self._sum_by_stratum(shares - is_treated_event, strata)
        margin_factor = quotient(weighted_variance(shares), weighted_variance(self.treated_shares))
        return _standardized(expected_less_observed.sum(axis=1), null_variance * margin_factor)

    def cox_estimate(self, trials: Flags) -> tuple[Floats, Floats]:
        """The log hazard ratio of some trials, by Newton's method, and its information.

        The estimate is NaN where the likelihood has no maximum.
        """
        shares = self.treated_shares[trials]
        observed = self.treated_events[trials]
        estimate = np.zeros(len(shares))
        expected, information = _mean_and_variance(shares)
        for _ in range(_NEWTON_STEPS):
            step = ((observed - expected) / np.maximum(information, 1e-30)).clip(-1, 1)
            estimate += step
            # The error left is about the square of the last step.
            converged = (np.abs(step) < 0.01) & (information > 1e-3)
            if converged.all():
                break
            expected, information = _mean_and_variance(_shares_under(shares, estimate[:, None]))
        return np.where(converged, estimate, np.nan), information

    def _sum_by_stratum(self, values: NDArray[np.floating], strata: int) -> Floats:
        return sums_by_group(values, self.keys >> _STRATUM_SHIFT, strata)


def count_true(flags: Flags) -> Floats:
    """The number of flags that are set in each row, counted eight at a time."""
    return np.asarray(np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1), dtype=float)


def sums_by_group(values: np.ndarray, groups: np.ndarray, count: int) -> Floats:
    """The sums of the subjects' values by trial and by group, of which there are `count`."""
    cells = np.arange(len(groups))[:, None] * count + groups
    sums = np.bincount(cells.ravel(), values.ravel(), len(groups) * count)
    return sums.reshape(-1, count).astype(float)


def _sorted_keys(
    time: Singles, event: Flags, treated: Flags, stratum: NDArray[np.int32] | None
) -> NDArray[np.signedinteger]:
    """Each trial's sort keys, in order of stratum and then from the longest time down."""
    # Inverting the time's bits reverses its order, and clears the two lowest for the flags.
    keys = (time.view(np.int32) | _FLAGS) ^ _TIME_BITS
    keys |= event.view(np.int8) * np.int8(_EVENT) + treated.view(np.int8)
    if stratum is not None:
        keys = keys + (stratum.astype(np.int64) << _STRATUM_SHIFT)
    keys.sort()
    return keys


def _shares_under(shares: Singles, log_ratio: Floats | float) -> Singles:
    """The probability that each event is a treated subject's, under a log hazard ratio."""
    treated_hazard = shares * np.exp(log_ratio, dtype=np.float32)
    return np.asarray(treated_hazard / (treated_hazard + (1 - shares)))


def _mean_and_variance(shares: Singles) -> tuple[Floats, Floats]:
    """By trial, the mean and the variance of the number of treated events."""
    expected = np.einsum("ij->i", shares).astype(float)
    return expected, expected - np.einsum("ij,ij->i", shares, shares)


def _standardized(score: Floats, variance: Floats) -> Floats:
    """A score over its standard deviation, or NaN where it has none."""
    return np.asarray(score / np.sqrt(np.where(variance > 0, variance, np.nan)))
