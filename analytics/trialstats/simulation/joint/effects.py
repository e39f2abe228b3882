"""Each cell's hazards, rates or means, such that every population has what is assumed of it.

The cells differ as little as they can. So with one assumption they are all alike, and with a
subgroup and the whole trial, the rest of the subjects make up the difference.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from trialstats.errors import InputError
from trialstats.results import Flags, Floats
from trialstats.simulation.joint.mixtures import cox_limit, follow_up_at, median_of
from trialstats.simulation.joint.scenario import ArmComparison, SimulatedEnrollment

_ROUNDING = 0.02  # how far, relatively, an assumption may be from what the others imply
_WIDEST_LOG = 7.0  # no cell's hazard or ratio is over about 1,000 times another's
_MOST_STEPS = 500


@dataclass(frozen=True)
class Assumption:
    """A figure of one population. `source` names it in messages."""

    source: str
    cells: Flags
    value: float


@dataclass(frozen=True)
class AssumedHazardRatio:
    """A comparison's hazard ratio, as estimated when its population has had that many events."""

    source: str
    comparison: ArmComparison
    value: float
    events: float


def means_by_cell(assumptions: Sequence[Assumption], shares: Floats) -> Floats:
    """Values by cell whose mean in each population is the one assumed: rates, or differences."""
    return _fitted(assumptions, shares, partial(_mean_in, assumptions, shares), by_logs=False)


def rates_by_cell(assumptions: Sequence[Assumption], shares: Floats) -> Floats:
    """The same for values that must be above 0, such as rates of recurrent events."""
    return _fitted(assumptions, shares, partial(_mean_in, assumptions, shares), by_logs=True)


def odds_ratios_by_cell(assumptions: Sequence[Assumption], shares: Floats) -> Floats:
    """Odds ratios by cell whose geometric mean in each population is the one assumed."""

    def geometric_mean_in(k: int, ratios: Floats) -> float:
        return math.exp(_mean_in(assumptions, shares, k, np.log(ratios)))

    return _fitted(assumptions, shares, geometric_mean_in, by_logs=True)


def _mean_in(assumptions: Sequence[Assumption], shares: Floats, k: int, values: Floats) -> float:
    cells = assumptions[k].cells
    return float(np.average(values[cells], weights=shares[cells]))


def deviations_by_cell(deviations: Sequence[Assumption], shares: Floats) -> Floats:
    """Standard deviations within cells, which pool to the one assumed in each population."""

    def pooled_in(k: int, by_cell: Floats) -> float:
        return math.sqrt(np.average(by_cell**2, weights=shares * deviations[k].cells))

    return _fitted(deviations, shares, pooled_in, by_logs=True)


def hazards_by_cell(medians: Sequence[Assumption], shares: Floats) -> Floats:
    """Hazards by cell that give each population its assumed median."""

    def median_in(k: int, by_cell: Floats) -> float:
        cells = medians[k].cells
        return median_of(math.log(2) / by_cell[cells], shares[cells])

    return math.log(2) / _fitted(medians, shares, median_in, by_logs=True)


def hazard_ratios_by_cell(
    assumed: Sequence[AssumedHazardRatio],
    control: Floats,
    enrollment: SimulatedEnrollment,
    max_follow_up: float,
) -> Floats:
    """One arm's hazard ratios by cell, under which a Cox model estimates each of those assumed."""

    def estimate(k: int, ratios: Floats) -> float:
        hazards = (control, control * ratios)
        return estimated_hazard_ratio(
            hazards, assumed[k].comparison, enrollment, assumed[k].events, max_follow_up
        )

    assumptions = [Assumption(each.source, each.comparison.cells, each.value) for each in assumed]
    return _fitted(assumptions, enrollment.cell_shares, estimate, by_logs=True)


def estimated_hazard_ratio(
    hazards: tuple[Floats, Floats],
    comparison: ArmComparison,
    enrollment: SimulatedEnrollment,
    events: float,
    max_follow_up: float,
) -> float:
    """What a Cox model estimates from the control's and an arm's hazards, after so many events."""
    control, treated = hazards
    cells = comparison.cells
    control_share = enrollment.arm_shares[0]
    # For the day of the analysis, every experimental arm is taken to be like this one.
    follow_up = follow_up_at(
        events,
        np.append(control[cells], treated[cells]),
        np.outer([control_share, 1 - control_share], enrollment.cell_shares[cells]).ravel(),
        enrollment,
        max_follow_up,
    )
    return math.exp(cox_limit(control, treated, comparison, enrollment, follow_up))


def _fitted(
    assumptions: Sequence[Assumption],
    shares: Floats,
    figure_of: Callable[[int, Floats], float],
    *,
    by_logs: bool,
) -> Floats:
    """Values by cell for which `figure_of(k, values)` is the value of assumption k.

    A figure must be near the mean of its cells' values, or of their logs. Where smaller populations
    already settle a figure, it is only checked.
    """
    stated = np.array([each.value for each in assumptions])
    if (stated == stated[0]).all():
        return np.full(len(shares), stated[0])
    scaled = np.log if by_logs else np.asarray
    free, to_cells = _spreading(assumptions, shares)
    wanted = scaled(stated[free])
    means = wanted
    for _ in range(_MOST_STEPS):
        values = to_cells @ means
        if by_logs and np.ptp(values) > _WIDEST_LOG:
            break
        values = np.exp(values) if by_logs else values
        missed = wanted - scaled([figure_of(k, values) for k in free])
        if np.abs(missed).max() <= 1e-10 * max(np.abs(wanted).max(), 1):
            for k, each in enumerate(assumptions):
                scale = each.value if by_logs else np.abs(stated).max()
                _check_implied(each, figure_of(k, values), _ROUNDING * scale)
            return np.asarray(values)
        means = means + missed
    sources = " and ".join(f"{assumptions[k].source} ({stated[k]:g})" for k in free)
    raise InputError(
        f"{sources} cannot go together: no value for the rest of the subjects makes up the "
        "difference. Bring them closer, or check the populations' shares."
    )


def _spreading(assumptions: Sequence[Assumption], shares: Floats) -> tuple[list[int], Floats]:
    """The assumptions that smaller populations leave free, and the map from their means to cells.

    Of all values with those means, the map gives the ones with the least variance.
    """
    averaging = np.array([each.cells * shares / shares[each.cells].sum() for each in assumptions])
    free: list[int] = []
    for k in sorted(range(len(assumptions)), key=lambda k: shares[assumptions[k].cells].sum()):
        if np.linalg.matrix_rank(averaging[[*free, k]], tol=1e-9) > len(free):
            free.append(k)
    constraints = averaging[free]
    variance = np.diag(shares) - np.outer(shares, shares)
    lagrange = np.block([[variance, constraints.T], [constraints, np.zeros((len(free),) * 2)]])
    return free, np.linalg.inv(lagrange)[: len(shares), len(shares) :]


def _check_implied(assumption: Assumption, implied: float, tolerance: float) -> None:
    if abs(implied - assumption.value) > tolerance:
        raise InputError(
            f"{assumption.source} is {assumption.value:g}, but what is assumed of the same "
            f"subjects elsewhere makes it {implied:.3g}. Make them agree."
        )
