"""The analysis at one look."""

from collections.abc import Sequence

import numpy as np

from trialstats.sequential import conditional_power
from trialwatch.blinded.state import TrialState
from trialwatch.protocol.design import Design
from trialwatch.unblinded.codes import CodeBook
from trialwatch.views.closed import (
    ArmTally,
    ClosedLook,
    Comparison,
    ConditionalPower,
    Crossing,
    LookBounds,
    ProjectedLook,
)
from trialwatch.views.open import DoneLook


def analyze(
    state: TrialState, look: DoneLook, earlier: Sequence[ClosedLook], book: CodeBook
) -> ClosedLook:
    """Every subject randomized by the cutoff must have a code."""
    protocol, endpoint = state.protocol, state.endpoint
    subjects = state.randomized_by(look.cutoff)
    arms = np.array([book.codes[subject].arm for subject in subjects.index])
    bounds, alpha_spent, ahead = bounds_after(protocol.design, [*earlier, look])
    contrast = endpoint.compare(subjects, arms == 1, look.cutoff)
    crossed = _crossing(contrast.z, bounds[-1])
    overruled = protocol.design.binding and any(
        comparison.crossed == "futility" for each in earlier for comparison in each.comparisons
    )
    comparison = Comparison(
        arm=protocol.arms[1],
        z=contrast.z,
        estimate=contrast.estimate,
        interval=contrast.interval,
        crossed=crossed,
        holds_alpha=not (overruled and crossed == "efficacy"),
        conditional_power=_conditional_power(state, contrast.z, look.events, ahead),
    )
    tallies = [endpoint.tally(subjects[arms == k], look.cutoff) for k in range(len(protocol.arms))]
    return ClosedLook(
        **dict(look),
        **dict(bounds[-1]),
        final=not ahead,
        information_fraction=look.events / protocol.design.looks[-1],
        cumulative_alpha=alpha_spent,
        comparisons=(comparison,),
        by_arm=tuple(
            ArmTally(
                arm=arm,
                randomized=len(tally.entry_days),
                events=len(tally.information_days),
                dropouts=tally.dropouts,
            )
            for arm, tally in zip(protocol.arms, tallies, strict=True)
        ),
        codes_held=len(book.held),
    )


def bounds_after(
    design: Design, taken: Sequence[DoneLook]
) -> tuple[list[LookBounds], float, list[ProjectedLook]]:
    """The bounds of the looks taken, the alpha that they spent, and the bounds of those left."""
    solved = design.bounds([look.events for look in taken], [look.number for look in taken])
    futility = [*(solved.futility_z or [None] * (len(solved.efficacy_z) - 1)), None]
    bounds = [
        LookBounds(
            efficacy_z=upper,
            futility_z=lower,
            harm_z=-upper if design.sides == 2 and upper is not None else None,
        )
        for upper, lower in zip(solved.efficacy_z, futility, strict=True)
    ]
    first_ahead = taken[-1].number + 1 if taken else 1
    ahead = [
        ProjectedLook(number=number, target=design.looks[number - 1], **dict(each))
        for number, each in enumerate(bounds[len(taken) :], start=first_ahead)
    ]
    return bounds[: len(taken)], (0.0, *solved.cumulative_alpha)[len(taken)], ahead


def _crossing(z: float | None, bounds: LookBounds) -> Crossing | None:
    if z is None:
        return None
    if bounds.efficacy_z is not None and z >= bounds.efficacy_z:
        return "efficacy"
    if bounds.harm_z is not None and z <= bounds.harm_z:
        return "harm"
    if bounds.futility_z is not None and z <= bounds.futility_z:
        return "futility"
    return None


def _conditional_power(
    state: TrialState, z: float | None, count: int, ahead: Sequence[ProjectedLook]
) -> ConditionalPower | None:
    """Over all the looks left, with futility bounds obeyed as they are in the design's power."""
    if z is None or not ahead:
        return None
    design, endpoint = state.protocol.design, state.endpoint
    power = conditional_power(
        z=z,
        information=endpoint.information(count),
        future_information=[endpoint.information(look.target) for look in ahead],
        efficacy_z=[look.efficacy_z for look in ahead],
        futility_z=[look.futility_z for look in ahead[:-1]] if design.futility else None,
        sides=design.sides,
        design_effect=endpoint.design_effect,
    )
    return ConditionalPower(
        under_trend=power.under_trend, under_design=power.under_design, under_null=power.under_null
    )
