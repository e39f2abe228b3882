"""The bounds of one look that the protocol states as estimates or as nominal p-values."""

from collections.abc import Iterator, Sequence

from trialstats.procedures.effect_bounds import with_unbounded
from trialstats.results import Floats
from trialwatch.designs.group_sequential import scales
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.inference import AdjustedInference
from trialwatch.designs.group_sequential.look_statistics import as_row
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.views.looks import ReachedLook
from trialwatch.views.results import Comparison, CriticalValues, StatedBound


def estimated_effects(plan: AnalysisPlan, contrasts: Sequence[Contrast]) -> Floats:
    """Return each arm's effect, as it is held against a bound on the estimate."""
    effects = [
        None if each.estimate is None else plan.endpoint.effect_of(each.estimate)
        for each in contrasts
    ]
    return with_unbounded(as_row(effects), as_row([each.z for each in contrasts]))


def with_stated_bounds(
    plan: AnalysisPlan,
    look: ReachedLook,
    bounds: CriticalValues,
    found: Comparison,
    inference: AdjustedInference | None,
) -> Comparison:
    """Return an arm's comparison, with the bounds that it faced on their own scales."""
    on_estimate = [*_on_estimate(plan, look, found, inference)]
    exact = {f"{each.boundary}_estimate": each.bound for each in on_estimate}
    stated = (*scales.stated_p_values(plan.table, look, bounds, found), *on_estimate)
    return found.model_copy(update={"stated_bounds": stated, **exact})


def with_equivalent_z(bounds: CriticalValues, comparisons: Sequence[Comparison]) -> CriticalValues:
    """Return the look's bounds, where one on the estimate is the highest z that it stands for."""
    by_field: dict[str, list[float]] = {}
    for comparison in comparisons:
        for stated in comparison.stated_bounds:
            if stated.scale == "estimate" and stated.z is not None:
                by_field.setdefault(f"{stated.boundary}_z", []).append(stated.z)
    return bounds.model_copy(update={name: max(z) for name, z in by_field.items()})


def _on_estimate(
    plan: AnalysisPlan, look: ReachedLook, found: Comparison, inference: AdjustedInference | None
) -> Iterator[StatedBound]:
    for boundary in plan.table.boundaries:
        bound = scales.stated_estimate(plan.table, boundary, look.number, final=look.final)
        if bound is None:
            continue
        test = inference
        if inference and boundary == "harm" and plan.tests_harm_apart:
            test = inference.without_margin()
        yield StatedBound(
            boundary=boundary,
            scale="estimate",
            name=plan.endpoint.measure,
            bound=bound,
            observed=found.estimate,
            z=test.z_on(bound) if test else None,
        )
