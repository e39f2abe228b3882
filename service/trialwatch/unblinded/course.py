"""Stored looks and a cut, in the terms of a procedure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialstats.procedures.inverse_normal import combine_periods
from trialstats.procedures.looks import LookStatistics, LookTiming
from trialstats.results import or_none
from trialwatch.blinded.looks import planned_after
from trialwatch.blinded.state import taken_elsewhere
from trialwatch.protocol import Protocol
from trialwatch.protocol.procedure import procedure_of
from trialwatch.unblinded.cut import DataCut
from trialwatch.views.closed import Crossing
from trialwatch.views.looks import Look, ReachedLook
from trialwatch.views.results import ClosedLook, Comparison, ProjectedLook


def place_of(look: Look) -> LookTiming:
    count = look.events if isinstance(look, ReachedLook) else look.target
    return LookTiming(look.number, look.target, count)


def seen_at(look: ClosedLook) -> LookStatistics:
    arms = look.comparisons
    counts = [tally.events for tally in look.by_arm] or [0] * (len(arms) + 1)
    seen = _seen(
        place_of(look),
        [each.z if each.cumulative_z is None else each.cumulative_z for each in arms],
        [each.stage_z for each in arms],
        counts,
        [not each.dropped for each in arms],
    )
    return replace(
        seen, dropped_this_stage=np.isin([[each.arm for each in arms]], look.conduct.lingering)
    )


def history(cut: DataCut, looks: Sequence[ClosedLook]) -> list[LookStatistics]:
    """The statistics of the looks before a cut, on corrected data where they bear on it."""
    found = []
    for stage, look in enumerate(looks):
        if (then := cut.earlier.get(look.number)) is None:
            found.append(seen_at(look))
            continue
        of_stage = stage_z(cut, stage)
        z = [then.contrast(arm).z for arm in range(1, len(cut.protocol.arms))]
        if cut.protocol.first_stage_days:
            of_stage = z  # that stage was still being followed
        found.append(_seen_in(then, place_of(look), z, of_stage))
    return found


def seen_in(cut: DataCut, place: LookTiming, z: Sequence[float | None]) -> LookStatistics:
    """`z` is each arm's over all the data."""
    seen = _seen_in(cut, place, z, stage_z(cut, len(cut.counted_before)))
    if cut.conduct.dropped and cut.protocol.endpoint.kind != "survival":
        # The arms that are left get all the subjects to come.
        shares = np.array(cut.protocol.ratio) * [True, *seen.tested[0]]
        sizes = shares[0] * shares[1:] / (shares[0] + shares[1:]) / shares.sum()
        seen = replace(
            seen,
            relative_information_rate=sizes * place.count / seen.effective_sizes.clip(min=1e-9),
        )
    if cut.protocol.first_stage_days and cut.counted_before:
        return replace(seen, first_stage_z=np.array([stage_z(cut, 0)], float))
    return seen


def _seen_in(
    cut: DataCut, place: LookTiming, z: Sequence[float | None], of_stage: Sequence[float | None]
) -> LookStatistics:
    names = cut.protocol.arms
    counts = np.bincount(cut.arms[cut.tally.counted], minlength=len(names)).tolist()
    tested = [name not in cut.conduct.dropped for name in names[1:]]
    seen = _seen(place, z, of_stage, counts, tested)
    return replace(seen, dropped_this_stage=np.isin([names[1:]], cut.conduct.lingering))


def stage_z(cut: DataCut, stage: int) -> list[float | None]:
    """Each arm's z among the subjects of one stage, which counts from 0."""
    arms = range(1, len(cut.protocol.arms))
    among = cut.stages == stage
    if not cut.protocol.by_stages:
        return [None] * len(arms)
    if not cut.protocol.fixed_period_weights:
        return [cut.contrast(arm, among).z for arm in arms]
    periods, sizes = np.unique(cut.periods[among & cut.tally.counted], return_counts=True)
    z = [[cut.contrast(arm, among & (cut.periods == p)).z for p in periods] for arm in arms]
    return [*combine_periods(np.array(z, dtype=float), sizes).tolist()]


def projected(
    protocol: Protocol, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
) -> list[ProjectedLook]:
    """A bound that differs by arm is given for the best arm still in the trial."""
    procedure, taken, later = procedure_of(protocol), [*map(seen_at, done)], [*map(place_of, ahead)]
    limits = procedure.bounds([*map(place_of, done), *later])
    rows = procedure.projected_efficacy(taken, later)
    if len(rows) > 1:
        rows = rows[[name not in dropped for name in protocol.arms[1:]]]
    columns = (rows.min(axis=0), limits.futility[len(done) :], limits.harm[len(done) :])
    return [
        ProjectedLook(number=k.number, target=k.target, efficacy_z=up, futility_z=low, harm_z=harm)
        for k, up, low, harm in zip(ahead, *map(or_none, columns), strict=True)
    ]


def rejections(protocol: Protocol) -> set[Crossing]:
    """The crossings that reject the null hypothesis. Inference is anchored at the first."""
    return {"efficacy", "harm"} if protocol.sequential.sides == 2 else {"efficacy"}


def looks_taken_elsewhere(protocol: Protocol) -> list[ClosedLook]:
    """Their bounds and the alpha spent follow from their counts. Their results are unknown."""
    looks, found = taken_elsewhere(protocol), []
    for k, look in enumerate(looks):
        every = [*looks[: k + 1], *planned_after(protocol, looks[: k + 1])]
        limits = procedure_of(protocol).bounds([*map(place_of, every)])
        efficacy, futility, harm = or_none([limits.efficacy[k], limits.futility[k], limits.harm[k]])
        found.append(
            ClosedLook(
                **dict(look),
                efficacy_z=efficacy,
                futility_z=futility,
                harm_z=harm,
                information_fraction=look.events / protocol.design.looks[-1],
                cumulative_alpha=limits.cumulative_alpha[k],
                comparisons=tuple(Comparison(arm=arm) for arm in protocol.arms[1:]),
                by_arm=(),
                codes_held=0,
            )
        )
    return found


def _seen(
    place: LookTiming,
    z: Sequence[float | None],
    of_stage: Sequence[float | None],
    counts: Sequence[int],
    tested: Sequence[bool],
) -> LookStatistics:
    control, others = counts[0], np.array([counts[1:]])
    sizes = control * others / np.maximum(control + others, 1)
    return LookStatistics(
        place, np.array([z], float), np.array([of_stage], float), sizes, np.array([tested])
    )
