"""The bounds of a planned group sequential design: the `boundaries` calculator."""

from scipy.special import ndtr

from trialstats.arguments import Sides, checked
from trialstats.errors import InputError
from trialstats.results import Result, or_none
from trialstats.sequential.crossing import crossings
from trialstats.sequential.design import (
    Alpha,
    Binding,
    Efficacy,
    Futility,
    Power,
    SequentialDesign,
)
from trialstats.sequential.schedule import Bounds, Looks, Timing, planned_timing


class Boundaries(Result):
    """The fields from `drift` on need a `power`. Information is relative to a single look's."""

    alpha: float
    sides: int
    timing: tuple[float, ...]
    efficacy_z: Bounds
    futility_z: Bounds | None
    nominal_p: tuple[float, ...]
    cumulative_alpha: tuple[float, ...]
    drift: float | None = None
    inflation_factor: float | None = None
    cumulative_power: tuple[float, ...] | None = None
    expected_information_null: float | None = None
    expected_information_alternative: float | None = None


@checked
def boundaries(
    *,
    efficacy: Efficacy,
    timing: Timing = None,
    looks: Looks = None,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    futility: Futility = None,
    binding: Binding = False,
    power: Power = None,
) -> Boundaries:
    """The bounds of a planned design and, given a power, what its looks cost.

    Follows Jennison and Turnbull (2000). Power counts crossings of the upper bound only, and
    assumes that futility bounds are obeyed, binding or not. A very early look gets its finite
    bound (9.955 at 5% under O'Brien-Fleming spending), where rpact 3.3 gives infinity.
    """
    design = SequentialDesign(efficacy, alpha, sides, futility, binding, power)
    fractions = planned_timing(timing, looks)
    plan = design.plan(fractions)
    futility_rules = design.rules(design.futility_rule, fractions)
    spent = design.cumulative_alpha(fractions, futility_rules, plan.lower, plan.upper)
    if efficacy.z is None and spent[-1] < alpha * (1 - 1e-4):
        raise InputError("futility: binds so many trials that alpha cannot be spent. Lower it.")
    drift = inflation = cumulative_power = expected_null = expected_alternative = None
    if power is not None:
        drift = plan.drift
        inflation = (drift / design.fixed_size_drift()) ** 2
        null = crossings(fractions, plan.lower, plan.upper, 0.0)
        alternative = crossings(fractions, plan.lower, plan.upper, drift)
        cumulative_power = tuple(sum(alternative.upper[: k + 1]) for k in range(len(fractions)))
        expected_null = inflation * null.expected_fraction
        expected_alternative = inflation * alternative.expected_fraction
    return Boundaries(
        alpha=alpha,
        sides=sides,
        timing=tuple(fractions),
        efficacy_z=or_none(plan.upper),
        futility_z=or_none(plan.lower[:-1]) if futility else None,
        nominal_p=tuple(sides * ndtr(-plan.upper)),
        cumulative_alpha=tuple(spent),
        drift=drift,
        inflation_factor=inflation,
        cumulative_power=cumulative_power,
        expected_information_null=expected_null,
        expected_information_alternative=expected_alternative,
    )
