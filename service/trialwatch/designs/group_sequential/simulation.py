"""Simulating a group sequential or adaptive trial, with the procedure that monitors it."""

import math

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.chunks import chunks_of
from trialstats.simulation.inputs import Scenario, SimulationInputs, TrialByTrialTest
from trialstats.simulation.running_sums import RunningSums
from trialwatch.designs.group_sequential.allocation import allocator_of
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.blinded_reestimation import BlindedReestimator
from trialwatch.designs.simulated_samples import EndpointTester
from trialwatch.designs.simulation import (
    SimulationRequest,
    check_size,
    mean_of,
    run_chunks,
    simulation_view,
)
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.errors import InputError
from trialwatch.views.simulation import SimulatedArm, Simulation


def simulate(plan: AnalysisPlan, request: SimulationRequest) -> Simulation:
    inputs = inputs_of(plan, request)
    sums = run_chunks(chunks_of(inputs, request.trials, request.seed), request)
    arms = _arms(plan, sums, _true_estimates(plan, request))
    endpoint = plan.endpoint
    effects = TrueEffects(endpoint)
    view = simulation_view(plan.protocol, request, sums, arms, endpoint.unit, effects.measure)
    log_of = "log " if endpoint.no_difference == 1 else ""
    return view.model_copy(
        update={
            "arms_unadjusted": plan.table.multiplicity == "none",
            "bias_of": f"{log_of}{endpoint.measure}"
            if inputs.test or endpoint.is_entered
            else None,
            "assumptions": tuple(effects.in_words(inputs.scenario.features)),
        }
    )


def inputs_of(plan: AnalysisPlan, request: SimulationRequest) -> SimulationInputs:
    endpoint = plan.endpoint
    hypothesis = plan.hypotheses[0]  # they all have the same test
    effects = TrueEffects(endpoint)
    scenario = _scenario(plan, request)
    reestimation = plan.protocol.reestimation
    blinded = BlindedReestimator.of(plan)
    inputs = SimulationInputs(
        scenario=scenario,
        procedure=plan.procedure,
        allocator=allocator_of(plan),
        look_targets=plan.table.looks,
        benefit_sign=effects.benefit_sign,
        margin=effects.margin,
        stratified=bool(endpoint.table.strata) or hypothesis.by_stages,
        max_target=(reestimation.max_target if reestimation else None) or plan.table.looks[-1],
        fixed_period_weights=hypothesis.fixed_period_weights,
        harm_without_margin=plan.tests_harm_apart,
        blinded_resizing=blinded.simulated_rule(scenario) if blinded else None,
        spending_times=tuple(timing.spending_time for timing in plan.planned_timings()),
        test=_own_test(plan, request),
    )
    check_size(inputs.max_subjects)
    return inputs


def _own_test(plan: AnalysisPlan, request: SimulationRequest) -> TrialByTrialTest | None:
    endpoint = plan.endpoint
    tester = EndpointTester.of(endpoint, tests_harm_apart=plan.tests_harm_apart)
    if tester is None:
        return None
    effects = TrueEffects(endpoint.assuming({"effect_delay_days": 0}) if request.null else endpoint)
    aims = np.array([*map(effects.estimate_at, _true_estimates(plan, request).tolist())], float)
    is_ratio = endpoint.no_difference == 1
    return TrialByTrialTest(
        tester=tester,
        by_information=endpoint.correlation == "information",
        estimates_ratio=is_ratio,
        true_estimates=tuple((np.log(aims) if is_ratio else aims).tolist()),
    )


def _scenario(plan: AnalysisPlan, request: SimulationRequest) -> Scenario:
    endpoint = plan.endpoint
    effects = TrueEffects(endpoint)
    assumed = plan.protocol.plan
    needed = ("subjects", "enrollment_days", *endpoint.simulation_needs)
    lacking = [f"plan.{name}" for name in needed if getattr(assumed, name) is None]
    if not (request.truth or request.null) and effects.planned is None:
        lacking.append("an effect, in the plan or as an option")
    if lacking or not (assumed.subjects and assumed.enrollment_days):
        raise InputError(f"A simulation needs {', '.join(lacking)}.")
    parameters = effects.parameters(_true_estimates(plan, request), request.trend)
    return Scenario(
        endpoint=effects.distribution,
        arm_parameters=tuple(parameters.tolist()),
        subjects=assumed.subjects,
        enrollment_days=assumed.enrollment_days,
        sd=assumed.sd or 1,
        trend=request.trend,
        dropout_hazard=assumed.dropout_hazard,
        outcome_delay=(endpoint.table.outcome_days or 1) - 1,
        max_follow_up=endpoint.table.max_follow_up_days or math.inf,
        features=effects.features(at_null=request.null),
    )


def _true_estimates(plan: AnalysisPlan, request: SimulationRequest) -> Floats:
    """Return the truth of each hypothesis, as `TrueEffects` states it."""
    arms = len(plan.hypotheses)
    if len(request.truth) not in (0, 1, arms):
        raise InputError(f"Give one effect for all experimental arms, or {arms}, one for each.")
    effects = TrueEffects(plan.endpoint)
    truth = [effects.null] if request.null else request.truth or [effects.planned or 0]
    return np.broadcast_to(np.array(truth, dtype=float), arms)


def _arms(plan: AnalysisPlan, sums: RunningSums, truth: Floats) -> list[SimulatedArm]:
    share = mean_of(sums, "share", 0)
    control = plan.protocol.arms[0]
    arms = [SimulatedArm(arm=control, share=share.mean, share_standard_error=share.standard_error)]
    for k, hypothesis in enumerate(plan.hypotheses):
        share = mean_of(sums, "share", hypothesis.arm)
        rejected = mean_of(sums, "rejected", k)
        bias = mean_of(sums, "bias", k)
        arms.append(
            SimulatedArm(
                arm=hypothesis.arm_name,
                effect=float(truth[k]),
                share=share.mean,
                share_standard_error=share.standard_error,
                rejected=rejected.mean,
                rejected_standard_error=rejected.standard_error,
                bias=bias.mean,
                bias_standard_error=bias.standard_error,
            )
        )
    return arms
