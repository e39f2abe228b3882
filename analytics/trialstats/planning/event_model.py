"""The chance of an observed event, and the events that accrual yields (Liu 2016, chapter 3)."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from trialstats.arguments import Number, Positive
from trialstats.distributions import Distribution, SurvivalDistribution
from trialstats.errors import InputError
from trialstats.quadrature import crowded_rule
from trialstats.results import Floats
from trialstats.roots import root_near

ControlMedian = Annotated[
    Annotated[Positive, Field(ge=1e-9)] | None, Field(description="Of exponential control times.")
]
ControlDistribution = Annotated[
    Distribution | None, Field(description="In place of control_median.")
]
HazardRatio = Annotated[Positive, Field(ge=1e-4, le=1e4, description="Experimental over control.")]
Ratio = Annotated[
    Positive, Field(ge=1e-4, le=1e4, description="Experimental subjects to a control.")
]
DropoutHazard = Annotated[Number, Field(ge=0, description="In both arms.")]
MaxFollowUp = Annotated[Positive | None, Field(description="No later event of a subject counts.")]

_NEGLIGIBLE = 40.0  # a cumulative hazard past which nobody is left
_LADDER = 2.0 ** np.arange(-30, 60)
_NODES = 80


@dataclass(frozen=True)
class EventModel:
    """Two arms' event and dropout hazards, from which expected events follow.

    Arm 0 is the control. The experimental arm's hazard is proportional to it in every family. `cap`
    is the longest follow-up of a subject, and an age is a time on study.
    """

    law: SurvivalDistribution
    hazard_ratio: float = 1.0
    allocation_ratio: float = 1.0
    dropout_hazard: float = 0.0
    cap: float = math.inf
    effect_delay: float = 0.0  # the time on study before which the hazard ratio is 1

    @classmethod
    def of(
        cls,
        median: float | None,
        distribution: Distribution | None,
        hazard_ratio: float,
        allocation_ratio: float,
        dropout_hazard: float,
        cap: float | None,
    ) -> Self:
        """The model from a calculator's arguments, which give a median or a distribution."""
        if (median is None) == (distribution is None):
            raise InputError("control_median: is required, or distribution, but not both.")
        law = (
            distribution.law
            if distribution
            else SurvivalDistribution.exponential(math.log(2) / (median or 1))
        )
        return cls(law, hazard_ratio, allocation_ratio, dropout_hazard, cap or math.inf)

    @property
    def shares(self) -> Floats:
        """The share of the subjects in each arm."""
        return np.array([1, self.allocation_ratio]) / (1 + self.allocation_ratio)

    @property
    def scale(self) -> float:
        """The distribution's scale, as a typical time from which searches start."""
        return math.exp(min(max(self.law.log_scale, -200), 200))

    @functools.cached_property
    def ever(self) -> Floats:
        """By arm, the chance that a new subject ever has an observed event."""
        return np.array([self.chance(arm, np.zeros(1))(math.inf)[0] for arm in (0, 1)])

    def cumulative_hazard(self, arm: int, time: Floats) -> Floats:
        control = self.law.cumulative_hazard(time)
        if not (arm and self.effect_delay):
            return control * (self.hazard_ratio if arm else 1)
        before = self.law.cumulative_hazard(np.minimum(time, self.effect_delay))
        return before + (control - before) * self.hazard_ratio

    def chance(self, arm: int, ages: Floats) -> Callable[[Floats | float], Floats]:
        """The chance of an observed event within a further time, as a function of that time.

        It has a value for a subject who is event-free at each of `ages`.
        """
        longest = self.cap - ages
        dropout = self.dropout_hazard
        points, weights = crowded_rule(_NODES)
        if dropout:
            # Past the reach everyone has left or has had the event, so the chance is complete.
            longest = np.minimum(longest, self._reach(arm, ages))
            points = np.append(points, 1)

        def within(further: Floats | float) -> Floats:
            span = np.minimum(further, longest).clip(min=0)
            if not dropout:
                return np.asarray(-np.expm1(-self._added(arm, ages, span)))
            times = span[:, None] * points
            seen = -np.expm1(-self._added(arm, ages[:, None], times)) * np.exp(-dropout * times)
            return np.asarray(seen[:, -1] + dropout * span * (seen[:, :-1] @ weights))

        return within

    def accrued(self, rate: float, start: float, end: float, time: float) -> Floats:
        """By arm, the events by `time` of subjects who enter at `rate` from `start` to `end`."""
        return self.accrued_in_pieces(np.array([rate]), np.array([start, end]), time)

    def accrued_in_pieces(self, rates: Floats, edges: Floats, time: float) -> Floats:
        """By arm, the events by `time` when the rate of entry is constant between the edges."""
        yields = np.array([self._yields(arm, time - edges) for arm in (0, 1)])
        return np.asarray(self.shares * (-np.diff(yields) @ rates))

    def time_of(self, count: Callable[[float], float], target: float, name: str) -> float:
        """When a rising count reaches a target that is known to be below its limit."""
        log_time = root_near(lambda x: count(math.exp(x)) - target, math.log(self.scale), 0.5, 60)
        if log_time is None:
            raise InputError(f"{name}: no finite value yields {target:.6g} events.")
        return math.exp(log_time)

    def _yields(self, arm: int, stretches: Floats) -> Floats:
        """The events from accrual at a rate of 1 over each of these last stretches of time."""
        points, weights = crowded_rule(_NODES)
        dropout = self.dropout_hazard
        begun = stretches > 0
        lasting = stretches[begun]
        span = np.minimum(lasting, self._longest[arm])
        times = span[:, None] * points
        failed = -np.expm1(-self.cumulative_hazard(arm, times)) * np.exp(-dropout * times)
        within = span * ((failed * (1 + dropout * (span[:, None] - times))) @ weights)
        yields = np.zeros(len(stretches))
        yields[begun] = within + (lasting - span) * self.ever[arm]
        return yields

    @functools.cached_property
    def _longest(self) -> list[float]:
        """By arm, the time on study after which a new subject has no more to give."""
        return [min(self.cap, float(self._reach(arm, np.zeros(1))[0])) for arm in (0, 1)]

    def _added(self, arm: int, ages: Floats, further: Floats) -> Floats:
        """The cumulative hazard from `ages` to a further time."""
        added = self.cumulative_hazard(arm, ages + further) - self.cumulative_hazard(arm, ages)
        return np.where(np.isinf(further), math.inf, added)

    def _reach(self, arm: int, ages: Floats) -> Floats:
        """For each age, a further time by which next to nobody is left on study."""
        times = np.asarray(self.scale * _LADDER)
        gone = self._added(arm, ages[:, None], times) + self.dropout_hazard * times >= _NEGLIGIBLE
        return np.asarray(np.where(gone.any(axis=1), times[gone.argmax(axis=1)], times[-1]))
