"""The promising-zone rule of Mehta and Pocock (2011), as Liu (2016, chapter 2) gives it."""

import functools
import math
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from trialstats.errors import InputError
from trialstats.results import Floats

Zone = Literal["unfavorable", "promising", "favorable", "efficacy"]  # in ascending order of z
FinalTest = Literal["conventional", "weighted"]
Values = float | Floats


def pooled_z(first: Values, second: Values, first_size: Values, second_size: Values) -> Values:
    """The statistic of all the data, from those of two stages."""
    total = np.sqrt(first_size) * first + np.sqrt(second_size) * second
    return np.asarray(total / np.sqrt(first_size + second_size))


@dataclass(frozen=True)
class PromisingZoneRule:
    """Sorts an interim result into a zone, and enlarges the second stage in the promising one.

    In every method, `z` is the interim statistic and `second_size` is the size of the second
    stage alone. The conventional statistic is the unweighted z of all the data.
    """

    interim_size: float
    planned_size: float
    max_size: float
    final_bound: float
    interim_bound: float
    target_power: float
    test: FinalTest
    min_conditional_power: float | None

    @property
    def planned_second_size(self) -> float:
        return self.planned_size - self.interim_size

    def z_to_reach_bound(self, z: Values, second_size: Values) -> Floats:
        """The second stage's z at which the conventional statistic reaches the final bound."""
        final_score = self.final_bound * np.sqrt(self.interim_size + second_size)
        interim_score = z * math.sqrt(self.interim_size)
        return np.asarray((final_score - interim_score) / np.sqrt(second_size))

    def required_z(self, z: Values, second_size: Values) -> Floats:
        """The second stage's z at which the test rejects: never less than at the planned size."""
        as_planned = self.z_to_reach_bound(z, self.planned_second_size)
        if self.test == "weighted":
            return as_planned
        return np.maximum(as_planned, self.z_to_reach_bound(z, second_size))

    def conditional_power(self, z: Values, second_size: Values) -> Floats:
        """The probability of rejecting at the end, if the interim trend holds."""
        second_mean = z * np.sqrt(second_size / self.interim_size)
        return np.asarray(ndtr(second_mean - self.required_z(z, second_size)))

    def planned_conditional_power(self, z: float) -> float:
        """The conditional power at the planned size."""
        return float(self.conditional_power(z, self.planned_second_size))

    def z_at_power(self, power: float) -> float:
        """The interim z at which conditional power at the planned size is `power`."""
        scale = math.sqrt(self.interim_size * self.planned_second_size)
        return float(self._threshold(power) * scale / self.planned_size)

    @property
    def z_at_max_size(self) -> float:
        """The interim z below which the target power would need more than the maximum size."""
        largest_mean = math.sqrt(self.max_size / self.interim_size - 1)  # for each unit of z
        head_start = math.sqrt(self.interim_size / self.planned_second_size)
        return self._threshold(self.target_power) / (largest_mean + head_start)

    def second_size_for_power(self, z: Values) -> Floats:
        """The second stage's size that gives the target power, from the planned to the largest."""
        needed_mean = self.z_to_reach_bound(z, self.planned_second_size) + ndtri(self.target_power)
        size = self.interim_size * (needed_mean / np.maximum(z, 1e-12)) ** 2
        largest = self.max_size - self.interim_size
        return np.asarray(np.clip(size, self.planned_second_size, largest))

    def adjusted_bound(self, z: float, second_size: float) -> float:
        """The bound on the conventional statistic that preserves the conditional error."""
        required = self.z_to_reach_bound(z, self.planned_second_size)
        return float(pooled_z(z, required, self.interim_size, second_size))

    @functools.cached_property
    def lowest_safe_z(self) -> float:
        """The interim z from which the conventional test keeps its level if the size grows.

        Chen, DeMets and Lan (2004).
        """

        def excess(z: float) -> float:
            return self.adjusted_bound(z, float(self.second_size_for_power(z))) - self.final_bound

        at_half_power = self.z_at_power(0.5)
        if excess(1e-9) > 0 > excess(at_half_power):
            return brentq(excess, 1e-9, at_half_power, xtol=1e-12)
        return at_half_power

    @functools.cached_property
    def promising_range(self) -> tuple[float, float]:
        """The interim z at which the promising zone starts, and that at which it ends."""
        if self.min_conditional_power is None:
            low = self.lowest_safe_z
        else:
            low = self.z_at_power(self.min_conditional_power)
        high = min(self.z_at_power(self.target_power), self.interim_bound)
        return min(low, high), high

    def is_promising(self, z: Values) -> NDArray[np.bool_]:
        low, high = self.promising_range
        return np.asarray((low <= z) & (z < high))

    def zones(self, z: Values) -> NDArray[np.str_]:
        """The name of the zone that each z lies in."""
        names = np.array(get_args(Zone))
        edges = [*self.promising_range, self.interim_bound]
        return np.asarray(names[np.searchsorted(edges, z, side="right")])

    def zone(self, z: float) -> Zone:
        return cast(Zone, self.zones(z).item())

    def second_size(self, z: Values) -> Floats:
        """The second stage's size under the rule: the planned one, outside the promising zone."""
        enlarged = self.second_size_for_power(z)
        return np.where(self.is_promising(z), enlarged, self.planned_second_size)

    def _threshold(self, power: float) -> float:
        """The final bound in units of the planned second stage, plus the quantile of `power`."""
        bound = self.final_bound * math.sqrt(self.planned_size / self.planned_second_size)
        return float(bound + ndtri(power))


def checked_zone_rule(rule: PromisingZoneRule) -> PromisingZoneRule:
    """The rule itself, unless its sizes or powers conflict or it would inflate the type I error."""
    min_power = rule.min_conditional_power
    if not rule.interim_size < rule.planned_size < rule.max_size:
        raise InputError("planned_size: must be above interim_size, and below max_size.")
    if min_power is not None and min_power >= rule.target_power:
        raise InputError("min_conditional_power: must be below power.")
    if (
        rule.test == "conventional"
        and min_power
        and rule.z_at_power(min_power) < rule.lowest_safe_z
    ):
        raise InputError(
            "min_conditional_power: the conventional test keeps its level only from "
            f"{rule.planned_conditional_power(rule.lowest_safe_z):.4f} up. Use the weighted test."
        )
    return rule
