import numpy as np
import pytest
from lifelines import CoxPHFitter
from pandas import DataFrame

from tests.support.designs import DESIGNS, PROMISING, design, parsed, simulate
from tests.support.trials import EXAMPLES, protocol
from trialstats.adaptive import promising_zone
from trialstats.compare import log_rank
from trialstats.early_phase import three_plus_three
from trialstats.simulation.log_rank import BatchLogRank
from trialwatch.designs import design_of
from trialwatch.planning.sizing import plan_of

PLAN = (
    "[plan]\nsubjects = 600\nhazard_ratio = 0.75\ncontrol_median_days = 365\nenrollment_days = 730"
)
SURVIVAL = protocol(looks=(134, 267, 400), rest=PLAN)
EXACT = ("promising weighted", "fisher", "circular", "constant", "seamless", "best fixed")


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.long
def test_every_design_holds_its_level_and_an_exact_one_spends_it(name):
    rules = parsed(DESIGNS[name])
    trials, trend = (4000, 0.3) if rules.randomization else (40_000, 0)
    found = simulate(rules, trials, 7, [design_of(rules).trigger_endpoint.estimate_of(0)], trend)
    error = 3 * (0.025 * 0.975 / trials) ** 0.5
    assert (0.025 - error) * (name in EXACT) < found.type_one_error < 0.025 + error


def test_the_promising_zone_has_the_power_and_size_that_integration_gives():
    """The trial is large, so that its t tests are as good as those with a known variance."""
    table = PROMISING.replace("240", "1200")
    rules = parsed(design("continuous", rest=table, looks=(300, 600), subjects=640))
    early, final = (look.efficacy_z for look in plan_of(rules).looks)
    sizes = {"interim_size": 300, "planned_size": 600, "max_size": 1200}
    bounds = {"interim_critical_z": early, "final_critical_z": final}
    exact = promising_zone(**sizes, **bounds, power=0.9, difference=0.18, sd=1)
    found = simulate(rules, 10_000, estimates=[0.18])
    assert abs(found.power - exact.overall_power) < 3 * found.power_standard_error
    assert (
        abs(found.expected_events - exact.expected_size) < 3 * found.expected_events_standard_error
    )


def test_a_survival_design_has_the_figures_that_rpact_simulates(desk):
    """getSimulationSurvival with 200,000 trials."""
    found = desk.json("simulate", desk.write("p.toml", SURVIVAL), "--trials", 20_000)
    rpact = {"power": 0.8152, "expected_events": 339.25, "expected_subjects": 596.07}
    for name, theirs in rpact.items():
        assert found[name] == pytest.approx(theirs, abs=3.2 * found[f"{name}_standard_error"])
    assert found["power_standard_error"] == pytest.approx((0.81 * 0.19 / 20_000) ** 0.5, rel=0.03)
    assert sum(look["efficacy"] for look in found["looks"]) == pytest.approx(found["power"])


@pytest.mark.long
def test_the_seed_decides_the_result_and_the_workers_do_not(desk):
    command = ("simulate", desk.write("p.toml", SURVIVAL), "--trials", "4000", "--json")
    with desk.spawn(*command, "--workers", "2") as process:
        assert process.communicate()[0] == desk.run(*command).out
    assert desk.run(*command, "--seed", 1).out != desk.run(*command).out


def test_a_batch_has_each_trials_stratified_log_rank_and_cox_estimate():
    rng = np.random.default_rng(0)
    time = rng.exponential(size=(4, 80)).astype(np.float32)
    (event, treated), stratum = rng.random((2, 4, 80)) < 0.6, rng.integers(3, size=(4, 80))
    ranks = BatchLogRank.of(time, event, treated, stratum)
    for k, estimate in enumerate(ranks.cox_estimate(np.ones(4, bool))[0]):
        data = {
            "time": time[k],
            "event": event[k] * 1,
            "arm": treated[k] * 1,
            "stratum": stratum[k],
        }
        assert ranks.z(np.log(1.3))[k] == pytest.approx(log_rank(**data, margin=1.3).z, abs=1e-4)
        fit = CoxPHFitter().fit(
            DataFrame(data),
            "time",
            "event",
            strata="stratum",
            fit_options={"precision": 1e-12, "r_precision": 1e-14},
        )
        assert estimate == pytest.approx(fit.params_["arm"], abs=1e-4)


def test_a_trial_that_cannot_reach_its_target_ends_short_and_holds_its_level():
    found = simulate(parsed(design("continuous", subjects=100)), 20_000, estimates=[0])
    assert found.short_of_target + found.looks[0].efficacy == pytest.approx(1)
    assert found.expected_events < 100
    assert found.type_one_error == pytest.approx(0.025, abs=0.0035)


def test_blinded_reestimation_restores_the_power_that_it_aims_at():
    rules = parsed(
        design("continuous", rest='[reestimation]\nmethod = "blinded"\npower = 0.8\nafter = 50')
    )
    assert simulate(rules, 4000).power == pytest.approx(0.8, abs=0.025)


def test_a_rehearsal_replays_with_its_updates_followed(desk):
    file = desk.write("p.toml", DESIGNS["best survival"])
    desk.run("simulate", file, "--rehearsal", ".", "--seed", 3)
    assert "overwrite" in desk.refused("simulate", file, "--rehearsal", ".")
    closed = desk.json("replay", file, "feed.csv", "--codes", "codes.csv")["closed"]
    assert closed["allocation"]["followed"] and len(closed["allocation"]["periods"]) > 2
    assert (
        "period weights that the allocation cannot move"
        in (desk.folder / "t-reports/closed.html").read_text()
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (protocol(), (), "needs plan.subjects, plan.enrollment_days"),
        (SURVIVAL, ("--difference", 1), "is given by --hazard-ratio"),
        (SURVIVAL, ("--hazard-ratio", "nan"), "from 0.001 to 1000"),
        (SURVIVAL, ("--hazard-ratio", 1, "--hazard-ratio", 2), "one for each"),
        (design("binary"), ("--trend", 0.6), "outside 0 to 1"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(desk, text, options, message):
    assert message in desk.refused("simulate", desk.write("p.toml", text), *options)


def test_early_phase_rules_have_their_exact_figures(desk):
    """Simon (1989), table 1; and the recursion of the 3 + 3 calculator."""
    simon = desk.json("simulate", EXAMPLES / "simon/protocol.toml", "--null", "--trials", 3000)
    assert abs(simon["expected_subjects"] - 23.6) < 3 * simon["expected_subjects_standard_error"]
    assert abs(simon["power"] - 0.0499) < 3 * simon["power_standard_error"]
    rates = [0.05, 0.15, 0.3, 0.5]
    options = [word for rate in rates for word in ("--rate", rate)]
    doses = desk.json(
        "simulate", EXAMPLES / "dose-finding/protocol.toml", *options, "--trials", 3000
    )
    exact = three_plus_three(toxicity_rates=rates).selection_probability
    for arm, chance in zip(doses["arms"], exact, strict=True):
        assert abs(arm["selected"] - chance) < 3 * arm["selected_standard_error"]
