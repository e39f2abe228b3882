"""Simulating the tests that take one sample at a time."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.protocols_by_test import TRIALS
from benchmarks.speed_by_test import pair_in
from tests.support.designs import parsed
from trialstats.procedures.looks import LookStatistics
from trialstats.procedures.own_information import crossed_by_information
from trialstats.simulation.trials import SimulatedTrials
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.errors import InputError
from trialwatch.planning.simulated_files import files_of, joint_files_of

START = date(2020, 1, 1)
OF_EACH_SAMPLE = ["cox", "gray", "negative-binomial", "adjusted-risk-ratio", "proportional-odds"]


@pytest.mark.parametrize("name", OF_EACH_SAMPLE)
def test_the_files_of_a_trial_with_counts_give_the_service_the_same_z(name):
    design = TRIALS[name].design(120)
    inputs = design.simulation_inputs(SimulationRequest())
    inputs = replace(inputs, extract_days=7, follows_bounds=False)
    batch = SimulatedTrials(inputs, 2, np.random.default_rng(1)).run()
    files = files_of(design, batch, 1, START, int(batch.cutoff[1]))
    for look in (0, 2):
        pair = pair_in(design, files, START + timedelta(batch.days[look, 1]))
        endpoint = design.trigger_endpoint
        assert endpoint.compare(pair).z == pytest.approx(batch.z[look, 1, 0], abs=1e-5)
        assert endpoint.tally(pair.subjects, pair.cutoff).count == batch.counts[look, 1]


@pytest.mark.parametrize("name", OF_EACH_SAMPLE)
def test_the_files_of_a_trial_with_hypotheses_give_the_service_the_same_z(name):
    design = TRIALS[name].design(120, "graph")
    simulator = design.joint_simulator(SimulationRequest())
    subjects = simulator.draw(2, np.random.default_rng(1))
    trial = simulator.run(subjects)[1]
    files = joint_files_of(simulator, subjects, 1, START, trial.analyses[-1].day)
    for analysis, (simulated,) in zip(trial.analyses, trial.statistics, strict=True):
        pair = pair_in(design, files, START + timedelta(analysis.day))
        endpoint = design.trigger_endpoint
        assert endpoint.compare(pair).z == pytest.approx(simulated.z, abs=1e-5)
        assert endpoint.tally(pair.subjects, pair.cutoff).count == simulated.count


@pytest.mark.parametrize(
    ("table", "arms"),
    [
        ('efficacy = "spending-pocock"\nharm = { family = "spending-pocock", alpha = 0.05 }', 2),
        ('efficacy = "haybittle-peto"\nsides = 2\nalpha = 0.05', 2),
        ('efficacy = "pocock"\nbinding = true\nfutility = { family = "fixed", z = [0.5, 1] }', 2),
        ('multiplicity = "bonferroni"', 3),
    ],
)
def test_solving_bounds_only_near_z_decides_as_solving_them_always(table, arms):
    plan = TRIALS["restricted-mean"].design(design=table, arms=arms).analysis_plan
    rng = np.random.default_rng(0)
    timings = plan.planned_timings()
    trials = 30
    information = rng.uniform(-0.3, 2, (trials, 3)).cumsum(axis=1) + 1  # it sometimes falls
    by_arm = np.repeat(information[..., None], arms - 1, axis=2)
    for looks in (2, 3):
        shape = (trials, arms - 1)
        z = rng.uniform(1.5, 3.1, shape) * rng.choice([1, 1, -1], shape)

        def statistics(timing, rows, z=z):
            return LookStatistics(timing, z[rows], z[rows], z[rows], np.isfinite(z[rows]))

        taken = [statistics(timing, slice(None)) for timing in timings[:looks]]
        crossed = crossed_by_information(plan.procedure, taken, timings[looks:], by_arm[:, :looks])
        for trial, own in enumerate(information.tolist()):
            alone = [
                statistics(replace(timings[k], information=own[k]), [trial]) for k in range(looks)
            ]
            expected = plan.procedure.decide(alone, timings[looks:]).crossed[0]
            assert crossed[trial].tolist() == expected.tolist()


@pytest.mark.parametrize("form", ["counts", "triggers", "graph"])
@pytest.mark.parametrize(
    ("name", "null"),
    [("restricted-mean", 1), ("case-split", 0.7), ("cox-margin", 1.4), ("risk-ratio-margin", 0.75)],
)
def test_the_null_is_that_of_the_test_in_natural_terms(name, null, form):
    found = TRIALS[name].design(form=form).simulate(SimulationRequest(2, null=True))
    assert (found.hypotheses or found.arms)[-1].effect == pytest.approx(null)
    assert found.type_one_error is not None


@pytest.mark.parametrize("name", ["cox", "lwyy", "proportional-odds", "restricted-mean"])
def test_a_huge_trial_estimates_the_stated_truth(name):
    found = TRIALS[name].design(30_000).simulate(SimulationRequest(2))
    scale = 100 if name == "restricted-mean" else 1  # days, and not a log
    assert abs(found.arms[1].bias) < 0.08 * scale


def test_a_delayed_effect_has_no_one_hazard_ratio_and_so_no_bias():
    design = TRIALS["weighted-log-rank"].design()
    assert design.simulate(SimulationRequest(3)).arms[1].bias is None
    assert design.simulate(SimulationRequest(3, null=True)).arms[1].bias is not None


def test_an_arm_that_crosses_for_futility_is_dropped_from_a_trial_of_recurrent_events():
    futility = 'multiplicity = "bonferroni"\nfutility = { family = "fixed", z = [-1, -1] }'
    design = TRIALS["lwyy"].design(design=futility, arms=3)
    _, harmful, useful = design.simulate(SimulationRequest(20, truth=[3, 0.3])).arms
    assert harmful.share < useful.share - 0.05
    assert harmful.rejected == 0
    assert useful.rejected > 0.7


def test_the_output_says_that_covariates_predict_nothing_unless_the_plan_says_so():
    trial = replace(TRIALS["adjusted-means"], plan="difference = 0.35\nsd = 1")
    (sentence,) = trial.design().simulate(SimulationRequest(2)).assumptions
    assert "predict nothing" in sentence


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("log-rank", "covariate_correlation = 0.5"),
        ("risk-ratio", "effect_delay_days = 30"),
        ("lwyy", "competing_median_days = 300"),
    ],
)
def test_a_plan_key_that_the_endpoint_cannot_use_is_refused(name, key):
    trial = TRIALS[name]
    texts = [
        replace(trial, plan=f"{trial.plan}\n{key}").protocol(),
        replace(trial, endpoint=f"{trial.endpoint}\nplan = {{ {key} }}").protocol(form="graph"),
        trial.protocol(form="graph", design=key),
    ]
    for text in texts:
        with pytest.raises(InputError, match=f"{key.split()[0]}:? is for"):
            parsed(text)


@pytest.mark.long
def test_the_command_takes_a_truth_on_either_scale_with_any_number_of_workers(desk):
    file = desk.write("p.toml", TRIALS["risk-ratio"].protocol())
    by_ratio = desk.json("simulate", file, "--trials", 20, "--ratio", 1.5)
    by_rates = desk.json("simulate", file, "--trials", 20, "--difference", 0.175, "--workers", 2)
    assert by_rates["arms"][1]["effect"] == pytest.approx(1.5)
    assert by_rates["power"] == by_ratio["power"]


@pytest.mark.long
def test_a_rehearsal_of_recurrent_events_replays_to_its_final_analysis(desk):
    file = desk.write("p.toml", TRIALS["negative-binomial"].protocol(90))
    desk.run("simulate", file, "--rehearsal", ".", "--null")
    sent = ("feed.csv", "events.csv", "--codes", "codes.csv")
    assert desk.json("replay", file, *sent, "--every", 400)["closed"]["looks"][-1]["final"]
