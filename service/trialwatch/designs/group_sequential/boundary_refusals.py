"""The boundaries that do not fit the looks, or cannot be what a charter means."""

from collections.abc import Iterator

import numpy as np

from trialstats.procedures.looks import LookBounds
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.refusals import Refusal, from_calculator
from trialwatch.designs.stated_bound_slips import slip_in
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.endpoints import Endpoint
from trialwatch.errors import InputError
from trialwatch.views.estimates import Crossing


def of_table(
    table: GroupSequentialTable, endpoint: Endpoint, *, by_stages: bool
) -> Iterator[Refusal]:
    looks = len(table.looks)
    for name, boundary in table.boundaries.items():
        if boundary.skip and boundary.skip[-1] >= looks:
            yield f"design.{name}.skip", f"is for interim analyses, and analysis {looks} is final."
        stated = boundary.stated
        if stated is None:
            continue
        key = f"design.{name}.{stated.scale}"
        why = slip_in(stated, name, endpoint) or _misfit(stated, name, looks)
        if why:
            yield key, why
        elif stated.scale == "estimate" and by_stages:
            yield key, "cannot go with a test by stages, whose z does not follow from the estimate."
    if table.binding and table.futility and table.futility.estimate:
        why = "the z that it stands for depends on the data, so the type I error could rise"
        yield "design.binding", f"must be false for a futility bound on the estimate: {why}."
    elif table.binding and table.has_futility and table.sides == 2:
        yield "design.binding", "must be false for futility beside a two-sided test."


def from_solver(table: GroupSequentialTable, error: InputError) -> Refusal:
    """Return the solver's complaint, which knows stated bounds only as z, under their own key."""
    key, why = from_calculator("design", error)
    if key == "design.futility.z" and table.futility and table.futility.nominal_p:
        return "design.futility.nominal_p", why.replace("above", "beyond")
    return key, why


def of_solved(table: GroupSequentialTable, bounds: LookBounds) -> Iterator[Refusal]:
    """Yield what shows only once the bounds are solved at the planned looks."""
    efficacy = table.efficacy.stated
    if efficacy and table.final_spends_rest and table.stops_early and len(table.looks) > 1:
        spent = bounds.cumulative_alpha[-2]
        if spent >= table.alpha * (1 - 1e-6):
            why = (
                f"spend {spent:.3g} at the interim analyses, and leave no alpha for the final one."
            )
            yield f"design.efficacy.{efficacy.scale}", f"these bounds {why}"
    if table.futility and table.futility.estimate:
        meets_efficacy = bounds.futility >= bounds.efficacy
        if meets_efficacy.any():
            number = int(np.argmax(meets_efficacy)) + 1
            yield "design.futility.estimate", f"is beyond the efficacy bound at analysis {number}."


def _misfit(stated: StatedBounds, name: Crossing, looks: int) -> str | None:
    """Return why a list of stated bounds does not fit that many looks."""
    given = len(stated.values)
    has = f"has {given} values but needs"
    if name == "futility" and given != looks - 1:
        return f"{has} {looks - 1}, one for each interim analysis."
    if name == "harm" and given != looks:
        return f'{has} {looks}, one for each analysis. Write "none" for one without this bound.'
    if name == "efficacy" and given not in (looks - 1, looks):
        return f"{has} {looks}, or {looks - 1} if the final analysis spends the alpha left."
    if name == "efficacy" and given == looks and stated.values[-1] is None:
        return 'cannot end in "none". Leave that out, and the final analysis spends the alpha left.'
    return None
