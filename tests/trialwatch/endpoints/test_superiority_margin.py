"""A null hazard ratio below 1, as in vaccine trials."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.support.designs import parsed, simulate
from tests.support.slow_survival import hazard_ratio_at, log_rank_z
from tests.support.trials import CGD, as_csv, codes, day, protocol

GOOD_EVENT = "higher_is_better = false"
COVE_PLAN = (
    "[plan]\nhazard_ratio = 0.4\nsubjects = 3000\nenrollment_days = 90\ncontrol_median_days = 3000"
)
COVE = protocol(looks=(53, 106, 151), endpoint="margin = 0.7", rest=COVE_PLAN)


def cgd_at(cutoff):
    table = CGD.frame().query("randomized_on <= @cutoff")
    end = table.event_on.fillna(table.dropout_on).fillna(table.last_seen_on)
    time = (end.clip(upper=pd.Timestamp(cutoff)) - table.randomized_on).dt.days + 1
    return time.to_numpy(), (table.event_on <= cutoff).to_numpy(), table.arm.eq("interferon").values


@pytest.mark.parametrize("good_event", [False, True])
@pytest.mark.long
def test_the_margin_reaches_the_test_the_intervals_and_conditional_power(desk, good_event):
    desk.load(
        CGD,
        arms=CGD.arms[::-1] if good_event else CGD.arms,
        looks=(22, 44),
        endpoint=f"margin = 0.7\n{GOOD_EVENT if good_event else ''}",
        design='harm = "spending-pocock"',
        rest=f"[plan]\nhazard_ratio = {2.5 if good_event else 0.4}",
    )
    desk.run("run")
    first, final = desk.looks("cgd")
    found = first["comparisons"][0]
    data = cgd_at(first["cutoff"])
    z = log_rank_z(*data, hazard_ratio=0.7)
    assert found["z"] == pytest.approx(z)
    assert found["no_margin_z"] == pytest.approx(log_rank_z(*data))
    limits = np.array([hazard_ratio_at(*data, side * first["efficacy_z"]) for side in (-1, 1)])
    expected = sorted(1 / limits if good_event else limits)
    assert found["repeated"]["interval"] == pytest.approx(expected, rel=1e-5)
    to_come = np.log(0.7 / 0.4) * np.sqrt(22 / 4)
    power = norm.cdf(z + to_come - final["efficacy_z"] * np.sqrt(2))
    assert found["conditional_power"]["under_design"] == pytest.approx(power, abs=1e-6)
    assert all(each["agrees"] for each in desk.json("reproduce", "cgd"))
    described = desk.json("status", "cgd", "--closed")["method"]["design"]
    assert f"shown to be {'above 1.429' if good_event else 'below 0.7'}" in described
    assert "inferiority" not in described


def test_the_tipping_point_is_against_the_margin(new_desk, plain_reports):
    def imputed_z(margin):
        desk = new_desk()
        desk.add(protocol(looks=[12], endpoint=f'suspect_dropouts = ["ill"]\n{margin}'))
        desk.codes(codes([0, 0, 0, 1] * 3 + [0, 1] * 10))
        rows = [{"event_on": day(k + 1), "dropout_on": "", "dropout_reason": ""} for k in range(12)]
        rows += [{"event_on": "", "dropout_on": day(3), "dropout_reason": "ill"}] * 2
        rows += [{"event_on": "", "dropout_on": "", "dropout_reason": ""}] * 18
        subjects = (
            {"subject_id": f"S{k}", "randomized_on": day(0)} | row for k, row in enumerate(rows)
        )
        desk.ingest(as_csv(subjects), day(20))
        desk.run("run")
        return np.array(desk.looks()[0]["comparisons"][0]["detail"]["sensitivity"]["tipping"]["z"])

    # Wald's z is linear in the log of the null hazard ratio.
    at_one = imputed_z("")
    below = imputed_z("margin = 0.7")
    assert (below < at_one).all()
    assert imputed_z("margin = 0.49") - at_one == pytest.approx(2 * (below - at_one))


@pytest.mark.long
def test_a_margin_below_one_for_a_good_event_is_spelled_out(desk):
    output = desk.add(protocol(endpoint=f"margin = 0.8\n{GOOD_EVENT}"))
    assert "margin = 1.25" in output.out + output.err


@pytest.mark.long
def test_the_plan_of_cove_has_its_published_power(desk):
    # Baden and others (2021): 151 cases give 90% power at an efficacy of 60%, against 30%.
    assert desk.json("plan", desk.write("p.toml", COVE))["power"] == pytest.approx(0.9, abs=0.01)


@pytest.mark.long
def test_cove_has_its_level_at_the_margin_and_its_published_power():
    at_margin = simulate(parsed(COVE), 20_000, estimates=[0.7])
    assert at_margin.type_one_error < 0.025 + 3 * at_margin.type_one_error_standard_error
    assert simulate(parsed(COVE), 5000).power == pytest.approx(0.9, abs=0.02)
