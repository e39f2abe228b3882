"""Analyses with no test of their own here: taken elsewhere, without new data, or still ahead."""

from collections.abc import Sequence
from dataclasses import replace

from trialstats.procedures.group_sequential import timings_of
from trialstats.results import or_none
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.arm_counts import counts_by_arm, counts_by_stratum
from trialwatch.designs.group_sequential.look_statistics import recorded_statistics
from trialwatch.designs.group_sequential.scales import nominal_p
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.results import ClosedLook, Comparison, ProjectedLook


def taken_elsewhere(
    plan: AnalysisPlan, reached: Sequence[DoneLook], ahead: Sequence[Look]
) -> ClosedLook:
    """Return the last of the looks reached, whose result is unknown and whose bounds are not."""
    look = reached[-1]
    k = len(reached) - 1
    later = plan.timings_ahead(ahead, look.events)
    bounds = plan.procedure.bounds([*map(plan.timing_of, reached), *later])
    efficacy, futility, harm = or_none([bounds.efficacy[k], bounds.futility[k], bounds.harm[k]])
    return ClosedLook(
        **dict(look),
        efficacy_z=efficacy,
        futility_z=futility,
        harm_z=harm,
        nominal_p=nominal_p(efficacy, plan.table.sides),
        information_fraction=look.events / plan.table.looks[-1],
        cumulative_alpha=or_none(bounds.cumulative_alpha)[k],
        comparisons=tuple(Comparison(arm=hypothesis.arm_name) for hypothesis in plan.hypotheses),
        codes_held=0,
    )


def untested(plan: AnalysisPlan, cut: DataCut, look: DoneLook) -> ClosedLook:
    """Return a look with no more information than the last: estimates, and no z or bounds."""
    comparisons = []
    for hypothesis in plan.hypotheses:
        contrast = hypothesis.compare(cut)
        comparisons.append(
            Comparison(
                arm=hypothesis.arm_name,
                estimate=contrast.estimate,
                interval=contrast.interval,
                dropped=not hypothesis.is_tested_in(cut),
                figures=contrast.figures,
                notes=contrast.notes,
            )
        )
    return ClosedLook(
        **dict(look),
        information_fraction=look.events / plan.table.looks[-1],
        comparisons=tuple(comparisons),
        conduct=cut.allocation,
        by_arm=counts_by_arm(cut),
        by_stratum=counts_by_stratum(cut),
        curves=plan.endpoint.curves(cut.subjects, cut.arms, cut.cutoff),
        codes_held=len(cut.book.held),
    )


def with_nominal_p(plan: AnalysisPlan, looks: Sequence[ClosedLook]) -> list[ClosedLook]:
    """Return the looks, with the nominal p-value that an earlier release did not store."""
    sides = plan.table.sides
    return [
        look.model_copy(update={"nominal_p": nominal_p(look.efficacy_z, sides)}) for look in looks
    ]


def with_one_final_inference(
    plan: AnalysisPlan, looks: Sequence[ClosedLook], *, stopped: bool
) -> list[ClosedLook]:
    """Return the looks, of which only one keeps its inference on ending.

    That is the first that rejects, or else the last, if the trial can end there.
    """
    # A look has such an inference unless, on the data that it had, an earlier one rejects.
    candidates = [look for look in looks if any(each.stopped for each in look.comparisons)]
    kept = candidates[-1] if candidates else None
    if kept and not kept.crossed & plan.table.rejections:
        can_end = kept is looks[-1] and (kept.final or kept.crossed or stopped)
        if not can_end:
            kept = None
    return [look if look is kept else _without_final_inference(look) for look in looks]


def projected(
    plan: AnalysisPlan, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
) -> list[ProjectedLook]:
    """Return the bounds ahead. One that differs by arm is that of the best arm still open."""
    taken = [recorded_statistics(look, plan.timing_of(look)) for look in done]
    later = plan.timings_ahead(ahead, done[-1].events if done else 0)
    bounds = plan.procedure.bounds(timings_of(taken, later))
    effect_bounds = plan.procedure.effect_bounds
    information = _information_per_count(done)
    if effect_bounds and information:
        as_observed = replace(effect_bounds, information_per_count=information)
        bounds = as_observed.with_z(bounds, timings_of(taken, later))
    efficacy = plan.procedure.projected_efficacy(taken, later)
    if len(efficacy) > 1:
        efficacy = efficacy[[each.arm_name not in dropped for each in plan.hypotheses]]
    efficacy_z = or_none(efficacy.min(axis=0))
    futility_z = or_none(bounds.futility[len(done) :])
    harm_z = or_none(bounds.harm[len(done) :])
    return [
        ProjectedLook(
            number=timing.number,
            target=timing.count,
            efficacy_z=efficacy_z[k],
            futility_z=futility_z[k],
            harm_z=harm_z[k],
            nominal_p=nominal_p(efficacy_z[k], plan.table.sides),
        )
        for k, timing in enumerate(later)
    ]


def _information_per_count(done: Sequence[ClosedLook]) -> float | None:
    """Return that of the last look done, for the arm that had the least."""
    comparisons = done[-1].comparisons if done else ()
    known = [each.information for each in comparisons if each.information and not each.dropped]
    return min(known) / done[-1].events if known else None


def _without_final_inference(look: ClosedLook) -> ClosedLook:
    comparisons = tuple(each.model_copy(update={"stopped": None}) for each in look.comparisons)
    return look.model_copy(update={"comparisons": comparisons})
