"""The power and the size of the tests that have no formula, from a short seeded simulation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from trialstats.simulation.chunks import divided
from trialwatch.designs import Design, design_of
from trialwatch.designs.graph import GraphDesign
from trialwatch.designs.group_sequential import GroupSequentialDesign
from trialwatch.designs.group_sequential.sizing import DEFAULT_POWER
from trialwatch.designs.own_scale.case_split import CaseSplitDesign
from trialwatch.designs.simulation import SimulationRequest, mean_of, run_chunks
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.errors import InputError
from trialwatch.planning.resizing import factor_for_power
from trialwatch.protocol import Protocol
from trialwatch.views.plan import PlannedHypothesis, PlannedLevel, PlanView, SimulatedPower
from trialwatch.wording import percent

# A test costs about as much on so many subjects as it does on none.
_OVERHEAD_SUBJECTS = 1_000
_SUBJECTS_TO_TEST = 2_000_000  # over all trials and analyses, which takes a few seconds
_FEWEST_TRIALS = 200
_MOST_TRIALS = 1_000
_USUAL_BOUND = 1.96


def with_simulated_power(view: PlanView, design: Design) -> PlanView:
    """Return the view with the powers that it lacks, or else with what a simulation needs."""
    try:
        if isinstance(design, GraphDesign):
            return _with_hypotheses(view, design)
        if isinstance(design, CaseSplitDesign) and not design.protocol.plan.effect_delay_days:
            return view  # its power is exact, and lacks only the plan's effect
        lacks_power = view.power is None and _has_no_formula(design.trigger_endpoint)
        if lacks_power and isinstance(design, GroupSequentialDesign):
            return _with_one_endpoint(view, design)
    except InputError as error:
        return view.model_copy(update={"why_not_simulated": str(error)})
    return view


def _has_no_formula(endpoint: Endpoint) -> bool:
    if endpoint.planned_drift(1000, 0.025) is not None:
        return False
    return isinstance(endpoint, SampleTest) or bool(endpoint.protocol.plan.effect_delay_days)


def _request(protocol: Protocol, tests: int) -> SimulationRequest:
    """Return a request for fewer trials if they are large, or each takes many tests."""
    cost = tests * ((protocol.plan.subjects or 0) + _OVERHEAD_SUBJECTS)
    trials = round(_SUBJECTS_TO_TEST // cost, -2)
    return SimulationRequest(trials=min(max(trials, _FEWEST_TRIALS), _MOST_TRIALS))


def _simulated(
    endpoint: Endpoint, request: SimulationRequest, effect: float, aimed_at: float
) -> SimulatedPower:
    effects = TrueEffects(endpoint)
    return SimulatedPower(
        trials=request.trials,
        seed=request.seed,
        measure=effects.measure,
        effect=effect,
        assumptions=tuple(effects.in_words(effects.features(at_null=False))),
        power_aimed_at=aimed_at,
    )


def _with_size(
    simulated: SimulatedPower,
    endpoint: Endpoint,
    count: int | None,
    find_factor: Callable[[], float | None],
    subjects: int | None,
) -> SimulatedPower:
    effects = TrueEffects(endpoint)
    is_benefit = effects.benefit(simulated.effect) + effects.margin > 0
    factor = find_factor() if is_benefit else None
    if not (factor and count and subjects):
        return simulated
    needed = {"events_needed": count * factor, "subjects_needed": subjects * factor}
    return simulated.model_copy(update={key: math.ceil(value) for key, value in needed.items()})


# One endpoint.


def _with_one_endpoint(view: PlanView, design: GroupSequentialDesign) -> PlanView:
    protocol = design.protocol
    if view.adapts or design.by_stages or design.table.select_best:
        return view.model_copy(update={"needs_simulation": True})
    endpoint = design.trigger_endpoint
    effects = TrueEffects(endpoint)
    others = len(protocol.arms) - 2
    truth = [] if effects.planned is None else [effects.planned, *[effects.null] * others]

    def request_for(each: Protocol) -> SimulationRequest:
        return replace(_request(each, len(view.looks) * (others + 1)), truth=truth)

    def power_of(each: Protocol) -> float:
        return design_of(each).simulate(request_for(each)).arms[1].rejected or 0.0

    power = power_of(protocol)
    request = request_for(protocol)
    aimed_at = view.power_aimed_at or DEFAULT_POWER
    last = view.looks[-1]
    bound = last.efficacy_z or _USUAL_BOUND
    simulated = _with_size(
        _simulated(endpoint, request, truth[0], aimed_at),
        endpoint,
        last.target,
        partial(factor_for_power, protocol, power, aimed_at, bound, power_of),
        protocol.plan.subjects,
    )
    error = _standard_error(power, request.trials)
    warnings = view.warnings
    if design.table.power and power + 2 * error < aimed_at:
        stated = percent(aimed_at)
        warnings += (f"The power is about {percent(power)}, and the design states {stated}.",)
    return view.model_copy(
        update={
            "power": power,
            "power_standard_error": error,
            "needs_simulation": False,
            "simulated": simulated,
            "events_needed": simulated.events_needed,
            "subjects_needed": simulated.subjects_needed,
            "warnings": warnings,
        }
    )


def _standard_error(power: float, trials: int) -> float:
    return math.sqrt(power * (1 - power) / trials)


# Several hypotheses.


def _with_hypotheses(view: PlanView, design: GraphDesign) -> PlanView:
    hypotheses = [*view.hypotheses]
    for j, planned in enumerate(view.hypotheses):
        lacks_power = planned.at_most.alpha and planned.at_most.power is None
        if lacks_power and _has_no_formula(design.testing_plan.hypotheses[j].endpoint):
            hypotheses[j] = _with_hypothesis(planned, design, j)
    return view.model_copy(update={"hypotheses": tuple(hypotheses)})


def _with_hypothesis(planned: PlannedHypothesis, design: GraphDesign, j: int) -> PlannedHypothesis:
    """Return its power at both levels, and its size at the first that holds any alpha."""
    protocol = design.protocol
    endpoint = design.testing_plan.hypotheses[j].endpoint
    levels = (planned.at_start, planned.at_most)
    sized_at = 0 if planned.at_start.alpha else 1

    def powers_of(each: Protocol) -> Sequence[float]:
        request = _request(each, len(planned.looks))
        simulator = GraphDesign(each).joint_simulator(request)
        figures = partial(simulator.crossings_alone, j, [level.alpha for level in levels])
        subjects = simulator.truth.scenario.enrollment.subjects
        sums = run_chunks(divided(figures, subjects, request.trials, request.seed), request)
        return [mean_of(sums, "crosses", k).mean or 0.0 for k in range(len(levels))]

    powers = powers_of(protocol)
    request = _request(protocol, len(planned.looks))
    effect = design.joint_simulator(request).truth.hypotheses[j].estimate
    bound = levels[sized_at].bounds[-1].efficacy_z or _USUAL_BOUND

    def find_factor() -> float | None:
        return factor_for_power(
            protocol, powers[sized_at], DEFAULT_POWER, bound, lambda each: powers_of(each)[sized_at]
        )

    def with_power(level: PlannedLevel, power: float) -> PlannedLevel:
        error = _standard_error(power, request.trials)
        return level.model_copy(update={"power": power, "power_standard_error": error})

    simulated = _simulated(endpoint, request, effect, DEFAULT_POWER)
    count = planned.looks[-1].expected_events or planned.looks[-1].events
    at_start, at_most = map(with_power, levels, powers)
    return planned.model_copy(
        update={
            "at_start": at_start,
            "at_most": at_most,
            "simulated": _with_size(
                simulated, endpoint, count, find_factor, protocol.plan.subjects
            ),
        }
    )
