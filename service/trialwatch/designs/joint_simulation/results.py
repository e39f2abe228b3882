"""Running a simulation of whole trials, and its sums as a view."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from trialstats.simulation.chunks import divided
from trialstats.simulation.running_sums import RunningSums
from trialwatch.designs.joint_simulation import hierarchies
from trialwatch.designs.joint_simulation.figures import batch_figures
from trialwatch.designs.joint_simulation.trials import JointSimulator
from trialwatch.designs.simulation import (
    SimulationRequest,
    mean_of,
    run_chunks,
    simulated_look,
    simulation_view,
)
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.views.simulation import (
    SimulatedArm,
    SimulatedHypothesis,
    SimulatedHypothesisLook,
    SimulatedLook,
    Simulation,
)


def simulate_jointly(simulator: JointSimulator, request: SimulationRequest) -> Simulation:
    design = simulator.design
    subjects = simulator.truth.scenario.enrollment.subjects
    chunks = divided(partial(batch_figures, simulator), subjects, request.trials, request.seed)
    sums = run_chunks(chunks, request)
    endpoint = design.trigger_endpoint
    measure = TrueEffects(endpoint).measure
    arms = [*_arms(simulator, sums)]
    view = simulation_view(design.protocol, request, sums, arms, endpoint.unit, measure)
    rule_met = mean_of(sums, "stopping_rule_met")
    hypotheses = range(len(simulator.truth.hypotheses))
    return view.model_copy(
        update={
            "looks": tuple(_looks(simulator, sums)),
            "hypotheses": tuple(_hypothesis(simulator, sums, j) for j in hypotheses),
            "stop_needs": simulator.stop_needs,
            "stopping_rule_met": rule_met.mean,
            "stopping_rule_met_standard_error": rule_met.standard_error,
            "futility_obeyed": simulator.obeys_lower_bounds if simulator.has_lower_bounds else None,
            "assumptions": (*simulator.rules_in_words(), *_assumptions(simulator)),
        }
    )


def _arms(simulator: JointSimulator, sums: RunningSums) -> Iterator[SimulatedArm]:
    protocol = simulator.design.protocol
    for position, name in enumerate(protocol.arms):
        share = mean_of(sums, "share", position)
        arm = SimulatedArm(arm=name, share=share.mean, share_standard_error=share.standard_error)
        if position and not protocol.hypotheses:  # each arm is then one hypothesis
            rejected = mean_of(sums, "rejected", position - 1)
            of_hypothesis = {
                "effect": simulator.truth.hypotheses[position - 1].estimate,
                "rejected": rejected.mean,
                "rejected_standard_error": rejected.standard_error,
            }
            arm = arm.model_copy(update=of_hypothesis)
        yield arm


def _looks(simulator: JointSimulator, sums: RunningSums) -> Iterator[SimulatedLook]:
    start = simulator.design.protocol.plan.starts_on
    for place, planned in enumerate(simulator.calendar.planned):
        look = simulated_look(sums, place, planned.target)
        taken = mean_of(sums, "taken", place)
        on = None if start is None or look.day is None else start + timedelta(round(look.day))
        yield look.model_copy(
            update={"taken": taken.mean, "taken_standard_error": taken.standard_error, "on": on}
        )


def _hypothesis(simulator: JointSimulator, sums: RunningSums, j: int) -> SimulatedHypothesis:
    true = simulator.truth.hypotheses[j]
    planned = true.planned
    power = mean_of(sums, "rejected", j)
    without_stopping = mean_of(sums, "rejected_without_stopping", j)
    futility = mean_of(sums, "futile", j)
    harm = mean_of(sums, "harmful", j)
    places = range(len(simulator.calendar.planned))
    return SimulatedHypothesis(
        name=planned.name,
        title=planned.analysis_set.title,
        unit=planned.endpoint.unit,
        measure=TrueEffects(planned.endpoint).measure,
        effect=true.estimate,
        true_null=true.is_null,
        power=power.mean,
        power_standard_error=power.standard_error,
        power_without_stopping=without_stopping.mean,
        power_without_stopping_standard_error=without_stopping.standard_error,
        futility=futility.mean,
        futility_standard_error=futility.standard_error,
        harm=harm.mean,
        harm_standard_error=harm.standard_error,
        looks=tuple(_at_look(sums, j, place) for place in places),
    )


def _at_look(sums: RunningSums, j: int, place: int) -> SimulatedHypothesisLook:
    rejected = mean_of(sums, "rejected_at", (j, place))
    events = mean_of(sums, "count_at", (j, place))
    return SimulatedHypothesisLook(
        number=place + 1,
        rejected=rejected.mean,
        rejected_standard_error=rejected.standard_error,
        events=events.mean,
        events_standard_error=events.standard_error,
    )


def _assumptions(simulator: JointSimulator) -> Iterator[str]:
    """Yield what a reader must know of the model, where the protocol has the feature."""
    truth = simulator.truth
    protocol = simulator.design.protocol
    endpoints = truth.scenario.endpoints
    for each in endpoints:
        if each.includes:
            parts = " and ".join(endpoints[k].name for k in each.includes)
            yield f"{each.name} includes {parts}, by an illness-death model."
            together = [each, *(endpoints[k] for k in each.includes)]
            if any(member.features.covariate_correlation for member in together):
                yield "The same covariates move all of their hazards, whichever tests adjust."
    for endpoint, model in zip(truth.endpoints, endpoints, strict=True):
        yield from TrueEffects(endpoint).in_words(model.features)
    for hierarchy in truth.hierarchies:
        yield from hierarchies.in_words(hierarchy)
    if len(truth.dependence.families) > 1:
        which = "Other endpoints" if any(each.includes for each in endpoints) else "The endpoints"
        if protocol.plan.correlation is None:
            yield f"{which} are independent, since plan.correlation is not stated."
        else:
            yield f"{which} have a correlation of {protocol.plan.correlation:g}."
    for true in truth.hypotheses:
        benefit = TrueEffects(true.planned.endpoint).benefit(true.estimate)
        if not true.is_null and benefit + true.comparison.margin <= 1e-6:
            is_hierarchy = true.planned.endpoint.table.components
            where = "on some outcome" if is_hierarchy else "at some times or in some strata"
            yield (
                f"{true.planned.name} has no benefit on average, but it has one {where}, "
                "so its null is not counted as true."
            )
    if protocol.design.cutoff == "extract":
        yield "Each data cutoff is the day on which its trigger is met, as with daily extracts."
    if any(entry.is_open_ended for entry in protocol.looks):
        yield "Analyses of a series that outlasts the plan are counted with its last planned one."
