"""What a plan says of a power and a size that come from simulation."""

from collections.abc import Iterator

from trialwatch.views.forecast import Unit
from trialwatch.views.plan import PlanView, SimulatedPower
from trialwatch.wording import alpha_level, counted, planned_figure, with_article


def one_endpoint_sentences(view: PlanView, simulated: SimulatedPower) -> Iterator[str]:
    size = counted(view.looks[-1].target, view.unit)
    whose = "an arm's" if view.method.is_multi_arm else "the"
    alone = ", if no other arm has a benefit" if view.method.is_multi_arm else ""
    effect = with_article(f"{simulated.measure} of {planned_figure(simulated.effect)}")
    yield f"With {size}, {whose} power is {view.power:.1%} at {effect}{alone}."
    yield (
        f"That is from {simulated.trials:,} simulated trials, with a standard error of "
        f"{view.power_standard_error:.1%}."
    )
    yield from simulated.assumptions
    yield _size_sentence(simulated, view.unit, "")


def hypotheses_sentences(view: PlanView) -> Iterator[str]:
    """Yield how each hypothesis with no formula was simulated, or why none could be."""
    if view.why_not_simulated:
        yield f"Some powers come only from simulation. {view.why_not_simulated}"
    for each in view.hypotheses:
        if simulated := each.simulated:
            yield (
                f"The power of {each.name} is from {simulated.trials:,} simulated trials, with its "
                "standard error in brackets."
            )
            yield from simulated.assumptions
            level = f" at an alpha of {alpha_level(each.at_start.alpha or each.at_most.alpha)}"
            yield _size_sentence(simulated, view.method.hypothesis(each.name).unit, level)


def _size_sentence(simulated: SimulatedPower, unit: Unit, level: str) -> str:
    power = f"power of {100 * simulated.power_aimed_at:g}%{level}"
    if simulated.events_needed is None:
        return f"The simulations found no size with a {power}."
    return (
        f"A {power} needs about {counted(simulated.events_needed, unit)}, in a trial of "
        f"{simulated.subjects_needed:,} subjects who are enrolled over the same time."
    )
