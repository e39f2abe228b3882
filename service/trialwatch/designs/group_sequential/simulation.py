"""Simulating a group sequential or adaptive trial, with the procedure that monitors it."""

import math

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.chunks import chunks_of
from trialstats.simulation.inputs import Scenario, SimulationInputs
from trialstats.simulation.running_sums import RunningSums
from trialwatch.designs.group_sequential.allocation import allocator_of
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.blinded_reestimation import BlindedReestimator
from trialwatch.designs.simulation import (
    SimulationRequest,
    check_size,
    mean_of,
    run_chunks,
    simulation_view,
)
from trialwatch.errors import InputError
from trialwatch.views.simulation import SimulatedArm, Simulation


def simulate(plan: AnalysisPlan, request: SimulationRequest) -> Simulation:
    chunks = chunks_of(inputs_of(plan, request), request.trials, request.seed)
    sums = run_chunks(chunks, request)
    arms = _arms(plan, sums, _true_estimates(plan, request))
    endpoint = plan.endpoint
    view = simulation_view(plan.protocol, request, sums, arms, endpoint.unit, endpoint.measure)
    return view.model_copy(update={"arms_unadjusted": plan.table.multiplicity == "none"})


def inputs_of(plan: AnalysisPlan, request: SimulationRequest) -> SimulationInputs:
    endpoint = plan.endpoint
    hypothesis = plan.hypotheses[0]  # they all have the same test
    scenario = _scenario(plan, request)
    reestimation = plan.protocol.reestimation
    blinded = BlindedReestimator.of(plan)
    inputs = SimulationInputs(
        scenario=scenario,
        procedure=plan.procedure,
        allocator=allocator_of(plan),
        look_targets=plan.table.looks,
        benefit_sign=1 if endpoint.higher_favors_treatment else -1,
        margin=endpoint.margin_effect,
        stratified=bool(endpoint.table.strata) or hypothesis.by_stages,
        max_target=(reestimation.max_target if reestimation else None) or plan.table.looks[-1],
        fixed_period_weights=hypothesis.fixed_period_weights,
        harm_without_margin=plan.tests_harm_apart,
        blinded_resizing=blinded.simulated_rule(scenario) if blinded else None,
        spending_times=tuple(timing.spending_time for timing in plan.planned_timings()),
    )
    check_size(inputs.max_subjects)
    return inputs


def _scenario(plan: AnalysisPlan, request: SimulationRequest) -> Scenario:
    endpoint = plan.endpoint
    assumed = plan.protocol.plan
    needed = ("subjects", "enrollment_days", *endpoint.simulation_needs)
    lacking = [f"plan.{name}" for name in needed if getattr(assumed, name) is None]
    if not (request.truth or request.null) and endpoint.design_estimate is None:
        lacking.append("an effect, in the plan or as an option")
    if lacking or not (assumed.subjects and assumed.enrollment_days):
        raise InputError(f"A simulation needs {', '.join(lacking)}.")
    parameters = endpoint.true_parameters(_true_estimates(plan, request), request.trend)
    return Scenario(
        endpoint=endpoint.distribution,
        arm_parameters=tuple(parameters.tolist()),
        subjects=assumed.subjects,
        enrollment_days=assumed.enrollment_days,
        sd=assumed.sd or 1,
        trend=request.trend,
        dropout_hazard=assumed.dropout_hazard,
        outcome_delay=(endpoint.table.outcome_days or 1) - 1,
        max_follow_up=endpoint.table.max_follow_up_days or math.inf,
    )


def _true_estimates(plan: AnalysisPlan, request: SimulationRequest) -> Floats:
    """Return the truth of each hypothesis, on the scale of the estimate."""
    arms = len(plan.hypotheses)
    if len(request.truth) not in (0, 1, arms):
        raise InputError(f"Give one effect for all experimental arms, or {arms}, one for each.")
    truth = request.truth or [plan.endpoint.design_estimate or 0]
    if request.null:
        truth = [round(plan.endpoint.estimate_of(0), 12) + 0.0]  # and not -0.0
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
