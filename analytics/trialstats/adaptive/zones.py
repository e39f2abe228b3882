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

Zone = Literal["unfavorable", "promising", "favorable", "efficacy"]
FinalTest = Literal["conventional", "weighted"]
Values = float | Floats


def pooled_z(first: Values, second: Values, first_size: Values, second_size: Values) -> Values:
    """The statistic of all the data, from those of two stages."""
    total = np.sqrt(first_size) * first + np.sqrt(second_size) * second
    return np.asarray(total / np.sqrt(first_size + second_size))


@dataclass(frozen=True)
class PromisingZoneRule:
    """`z` is the interim statistic, and `more` the size of the second stage."""

    interim_size: float
    planned_size: float
    max_size: float
    final_bound: float
    interim_bound: float
    power: float
    test: FinalTest
    min_power: float | None

    def to_reach(self, z: Values, more: Values) -> Floats:
        """What the second stage's z must be for the plain statistic to reach the final bound."""
        needed = self.final_bound * np.sqrt(self.interim_size + more) - z * math.sqrt(
            self.interim_size
        )
        return np.asarray(needed / np.sqrt(more))

    def required(self, z: Values, more: Values) -> Floats:
        """The same for the test to reject. It is never less than at the planned size."""
        planned = self.to_reach(z, self.planned_more)
        return planned if self.test == "weighted" else np.maximum(planned, self.to_reach(z, more))

    @property
    def planned_more(self) -> float:
        return self.planned_size - self.interim_size

    def powers(self, z: Values, more: Values) -> Floats:
        """Conditional power, if the trend holds."""
        return np.asarray(ndtr(z * np.sqrt(more / self.interim_size) - self.required(z, more)))

    def power_at(self, z: float, more: float) -> float:
        return float(self.powers(z, more))

    def z_at(self, power: float) -> float:
        """Where conditional power at the planned size is that."""
        reach = self.final_bound * math.sqrt(self.planned_size / self.planned_more) + ndtri(power)
        return float(reach * math.sqrt(self.interim_size * self.planned_more) / self.planned_size)

    def wanted(self, z: Values) -> Floats:
        """The second stage that has the power aimed at, within the limits."""
        gap = (self.to_reach(z, self.planned_more) + ndtri(self.power)) / np.maximum(z, 1e-12)
        most = self.max_size - self.interim_size
        return np.asarray(np.clip(self.interim_size * gap**2, self.planned_more, most))

    def preserving_bound(self, z: float, more: float) -> float:
        """The bound on the plain statistic that keeps the conditional error."""
        return float(pooled_z(z, self.to_reach(z, self.planned_more), self.interim_size, more))

    @functools.cached_property
    def safe_z(self) -> float:
        """From here up the plain test keeps its level (Chen, DeMets and Lan 2004)."""

        def gap(z: float) -> float:
            return self.preserving_bound(z, float(self.wanted(z))) - self.final_bound

        half = self.z_at(0.5)
        return brentq(gap, 1e-9, half, xtol=1e-12) if gap(1e-9) > 0 > gap(half) else half

    @functools.cached_property
    def limits(self) -> tuple[float, float]:
        low = self.safe_z if self.min_power is None else self.z_at(self.min_power)
        high = min(self.z_at(self.power), self.interim_bound)
        return min(low, high), high

    def zones(self, z: Values) -> NDArray[np.str_]:
        edges = [*self.limits, self.interim_bound]
        return np.asarray(np.array(get_args(Zone))[np.searchsorted(edges, z, side="right")])

    def zone(self, z: float) -> Zone:
        return cast(Zone, self.zones(z).item())

    def more(self, z: Values) -> Floats:
        low, high = self.limits
        return np.where((low <= z) & (z < high), self.wanted(z), self.planned_more)


def checked_zone_rule(rule: PromisingZoneRule) -> PromisingZoneRule:
    if not rule.interim_size < rule.planned_size < rule.max_size:
        raise InputError("planned_size: must be above interim_size, and below max_size.")
    if rule.min_power is not None and rule.min_power >= rule.power:
        raise InputError("min_conditional_power: must be below power.")
    if rule.test == "conventional" and rule.min_power and rule.z_at(rule.min_power) < rule.safe_z:
        raise InputError(
            "min_conditional_power: the conventional test keeps its level only from "
            f"{rule.power_at(rule.safe_z, rule.planned_more):.4f} up. Use the weighted test."
        )
    return rule
