"""The power and the size that `plan` finds by simulation."""

import math
from dataclasses import replace

import pytest
from numpy.random import default_rng
from scipy.special import ndtr

from benchmarks.protocols_by_test import TRIALS
from tests.support.designs import parsed
from trialstats.simulation.trials import SimulatedTrials
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.planning.resizing import factor_for_power
from trialwatch.planning.sizing import plan_of
from trialwatch.reports.plan import plan_sentences

LOG_RANK = TRIALS["log-rank"]
# So short a delay changes nothing, but no formula is used with one.
BARELY_DELAYED = replace(LOG_RANK, plan=f"{LOG_RANK.plan}\neffect_delay_days = 0.01")


@pytest.mark.parametrize("subjects", [60, 300, 3000])
def test_a_simulated_size_agrees_with_the_formula_from_any_planned_size(subjects):
    by_formula = plan_of(parsed(LOG_RANK.protocol(subjects)))
    simulated = plan_of(parsed(BARELY_DELAYED.protocol(subjects)))
    assert by_formula.simulated is None
    assert simulated.power == pytest.approx(by_formula.power, abs=0.045)
    assert simulated.events_needed == pytest.approx(by_formula.events_needed, rel=0.12)
    assert simulated.subjects_needed == pytest.approx(1.5 * simulated.events_needed, abs=2)
    assert "simulated trials, with a standard error of" in " ".join(plan_sentences(simulated))


def test_a_hypothesis_gets_its_power_and_size_by_simulation():
    (by_formula,) = plan_of(parsed(LOG_RANK.protocol(form="graph"))).hypotheses
    view = plan_of(parsed(BARELY_DELAYED.protocol(form="graph")))
    (simulated,) = view.hypotheses
    error = simulated.at_start.power_standard_error
    assert simulated.at_start.power == pytest.approx(by_formula.at_start.power, abs=3.5 * error)
    assert simulated.simulated.events_needed == pytest.approx(229, rel=0.12)  # 1.012 Schoenfeld's
    assert "The power of main is from" in " ".join(plan_sentences(view))


@pytest.mark.parametrize("form", ["counts", "triggers", "graph"])
def test_plan_names_the_keys_that_a_simulation_lacks(form):
    trial = replace(TRIALS["max-combo"], plan="hazard_ratio = 0.7")
    view = plan_of(parsed(trial.protocol(form=form)))
    assert "control_median_days" in view.why_not_simulated
    assert view.why_not_simulated in " ".join(plan_sentences(view))


def test_an_effect_that_is_no_benefit_has_no_size():
    harmful = replace(BARELY_DELAYED, plan=BARELY_DELAYED.plan.replace("0.65", "1.2"))
    view = plan_of(parsed(harmful.protocol()))
    assert view.power < 0.01
    assert view.events_needed is None


def test_the_search_for_a_size_gives_up_where_power_does_not_grow():
    protocol = parsed(LOG_RANK.protocol())

    def normal_power(each):
        return ndtr(0.02 * math.sqrt(each.plan.subjects) - 1.96)

    found = factor_for_power(protocol, normal_power(protocol), 0.9, 1.96, normal_power)
    assert 300 * found == pytest.approx((3.2416 / 0.02) ** 2, rel=1e-3)
    assert factor_for_power(protocol, 0.03, 0.9, 1.96, lambda _: 0.03) is None


def test_the_planned_dates_allow_for_a_delay_and_for_competing_events():
    further = "effect_delay_days = 150\ncompeting_median_days = 2500"
    design = replace(LOG_RANK, plan=f"{LOG_RANK.plan}\n{further}").design(30_000)
    from_trials = design.simulation_inputs(SimulationRequest())
    batch = SimulatedTrials(replace(from_trials, follows_bounds=False), 2, default_rng(0)).run()
    accrual = design.trigger_endpoint.planned_accrual()
    expected = [*map(accrual.day_of, design.table.looks)]
    assert batch.days.mean(axis=1) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("name", ["negative-binomial", "proportional-odds"])
def test_a_formula_that_would_ignore_prognostic_covariates_gives_no_power(name):
    trial = TRIALS[name]
    assert trial.design().planned_power().power is None
    unstated = replace(trial, plan=trial.plan.replace("covariate_correlation = 0.6", ""))
    assert 0.7 < unstated.design().planned_power().power < 0.9
