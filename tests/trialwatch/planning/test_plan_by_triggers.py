"""`plan` and `init` for protocols with [[looks]] and with [hypotheses]."""

import re
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support.trials import EXAMPLES

ARMS = 'id = "t"\narms = ["control", "active"]\n'
START = date(2024, 1, 1)
PLAN = f"[plan]\nsubjects = 600\nenrollment_days = 730\nstarts_on = {START}\n"
EFFECT = "hazard_ratio = 0.7\ncontrol_median_days = 365\n"
SPENDING = '[design]\nefficacy = "spending-obrien-fleming"\n'
TWO_ENDPOINTS = '[endpoints.pfs]\nkind = "survival"\n[endpoints.os]\nkind = "survival"\n'
GRAPH = """
[hypotheses.pfs]
alpha = 0.01
looks = [1]
passes_to = { os = 0.5 }
hazard_ratio = 0.7
control_median_days = 365
[hypotheses.os]
alpha = 0.015
planned = 330
hazard_ratio = 0.75
control_median_days = 600
[[looks]]
events = { pfs = 300 }
[[looks]]
events = { os = 330 }
"""


def planned(desk, text):
    return desk.json("plan", desk.write("p.toml", text))


def one_endpoint(*looks, maximum=400, plan=PLAN + EFFECT):
    tables = "".join(f"[[looks]]\n{look}\n" for look in looks)
    return f'{ARMS}[endpoint]\nkind = "survival"\n{plan}{SPENDING}planned = {maximum}\n{tables}'


def events_by(day, median=365, hazard_ratio=0.7):
    """The events that PLAN expects, by integrating over the days of entry."""

    def chance(entry, hazard):
        return -np.expm1(-hazard * (day - entry))

    hazards = np.log(2) / median * np.array([1, hazard_ratio])
    return sum(integrate.quad(chance, 0, min(day, 730), (h,))[0] * 300 / 730 for h in hazards)


def day_of(events, **assumed):
    return optimize.brentq(lambda day: events_by(day, **assumed) - events, 1, 20_000)


def first_bound(alpha, time):
    """The first z of Lan and DeMets's O'Brien-Fleming spending."""
    return stats.norm.isf(2 * stats.norm.sf(stats.norm.isf(alpha / 2) / np.sqrt(time)))


def test_the_survival_boundary_of_keynote_189(desk):
    """Gandhi and others (2018): 0.00128, at 235 of 416 deaths and a one-sided alpha of 0.0155."""
    hypotheses = (
        "[hypotheses.pfs]\nalpha = 0.0095\nlooks = [1, 2]\nplanned = 468\npasses_to = { os = 1 }\n"
        "[hypotheses.os]\nalpha = 0.0155\nplanned = 416\npasses_to = { pfs = 1 }\n"
        "[[looks]]\nevents = { pfs = 370, os = 235 }\n[[looks]]\nevents = { pfs = 468 }\n"
        "[[looks]]\nevents = { os = 416 }\n"
    )
    view = planned(desk, ARMS + TWO_ENDPOINTS + SPENDING + hypotheses)
    survival = view["hypotheses"][1]
    assert survival["looks"][0]["events"] == 235
    assert survival["at_start"]["bounds"][0]["nominal_p"] == pytest.approx(0.00128, abs=5e-6)
    assert "0.00128" in desk.run("plan", "p.toml").out
    assert "hypotheses.os.control_median_days" in view["dates_need"]


@pytest.mark.long
def test_the_calendar_boundaries_of_bhat(desk):
    """Lan and DeMets (1989). Its third bound is given as 2.63 or 2.64. The seventh look is ours."""
    months = (11, 16, 21, 28, 34, 40, 48)
    days = [date(1978, 6, 1) + timedelta(round(month * 1461 / 48)) for month in months]
    text = (
        f'{ARMS}[endpoint]\nkind = "survival"\n'
        "[plan]\nstarts_on = 1978-06-01\nends_on = 1982-06-01\n"
        '[design]\nalpha = 0.05\nsides = 2\nspending = "calendar"\n'
        'efficacy = { family = "kim-demets", rho = 1 }\n'
        "planned_at_looks = [56, 77, 126, 177, 247, 318, 400]\n"
    ) + "".join(f"[[looks]]\non = {day}\n" for day in days)
    view = planned(desk, text)
    bounds = [look["efficacy_z"] for look in view["looks"][:6]]
    assert bounds == pytest.approx([2.53, 2.59, 2.635, 2.50, 2.51, 2.47], abs=0.01)
    assert [each["expected_on"] for each in view["analyses"]] == [*map(str, days)]


@pytest.mark.long
def test_each_trigger_is_dated_by_the_condition_that_decides_it(desk):
    text = one_endpoint(
        'events = 150\non = 2025-01-01\nwhichever = "earlier"',
        "events = 200\ndays_after_last_subject = 60",
        "events = 330\non = 2026-04-01",
        "events = 500\nlatest = 2027-06-30",
        maximum=500,
    )
    view = planned(desk, text)
    analyses = view["analyses"]
    days = [366, 790, day_of(330), (date(2027, 6, 30) - START).days]
    assert [each["day"] for each in analyses] == pytest.approx(days, abs=1e-3)
    keys = [each["decided_by"]["key"] for each in analyses]
    assert keys == ["on", "days_after_last_subject", "events", "latest"]
    counts = [round(events_by(day)) for day in days]
    assert [look["target"] for look in view["looks"]] == counts
    assert view["looks"][0]["efficacy_z"] == pytest.approx(first_bound(0.025, counts[0] / 500))
    assert view["looks"][-1]["cumulative_alpha"] == pytest.approx(0.025)
    assert "60 days after enrollment ends" in desk.run("plan", "p.toml").out


@pytest.mark.long
def test_a_hypothesis_has_its_bounds_and_power_at_the_events_that_are_expected(desk):
    view = planned(desk, ARMS + TWO_ENDPOINTS + PLAN + SPENDING + GRAPH)
    pfs, survival = view["hypotheses"]
    drift = -np.log(0.7) * np.sqrt(300 / 4)
    assert pfs["at_start"]["power"] == pytest.approx(stats.norm.cdf(drift - stats.norm.isf(0.01)))
    assert pfs["at_most"]["alpha"] == 0.01

    deaths = round(events_by(day_of(300), median=600, hazard_ratio=0.75))
    assert [look["events"] for look in survival["looks"]] == [deaths, 330]
    roots = np.sqrt([deaths / 330, 1])
    law = stats.multivariate_normal(cov=[[1, roots[0]], [roots[0], 1]])
    for level, alpha in ((survival["at_start"], 0.015), (survival["at_most"], 0.02)):
        z = np.array([bound["efficacy_z"] for bound in level["bounds"]])
        assert level["alpha"] == alpha
        assert z[0] == pytest.approx(first_bound(alpha, deaths / 330))
        assert 1 - law.cdf(z) == pytest.approx(alpha, abs=1e-6)
        means = -np.log(0.75) * np.sqrt(330 / 4) * roots
        assert level["power"] == pytest.approx(1 - law.cdf(z - means), abs=1e-5)
        estimates = [bound["efficacy_estimate"] for bound in level["bounds"]]
        assert estimates == pytest.approx(np.exp(-2 * z / np.sqrt([deaths, 330])))


@pytest.mark.parametrize(
    ("looks", "expected", "warning"),
    [
        (["on = 2027-06-30", "events = 300"], ["merged", "held"], "no later than that of look 1"),
        (
            ["events = 390", "events = 400\nlatest = 2026-01-01"],
            ["merged", "held"],
            "not expected before the latest date",
        ),
        (
            ["on = 2025-06-01\nevery_months = 12\ntimes = 3", "events = 400"],
            ["held", "held", "skipped", "held"],
            "would leave out look 3",
        ),
    ],
)
@pytest.mark.long
def test_triggers_that_come_out_of_order_are_warned_of(desk, looks, expected, warning):
    view = planned(desk, one_endpoint(*looks))
    assert [each["expected"] for each in view["analyses"]] == expected
    assert warning in " ".join(view["warnings"])
    assert view["looks"][-1]["cumulative_alpha"] == pytest.approx(0.025)


@pytest.mark.long
def test_an_analysis_that_passes_the_planned_maximum_is_final(desk):
    view = planned(desk, one_endpoint("on = 2027-01-01", "on = 2027-12-01", maximum=200))
    (look,) = view["looks"]
    assert look["efficacy_z"] == pytest.approx(stats.norm.isf(0.025))
    assert "be final, before look 2" in view["warnings"][0]


@pytest.mark.long
def test_an_interim_bound_is_not_made_final_by_a_last_analysis_with_nothing_new(desk):
    text = one_endpoint("on = 2026-06-01", "on = 2027-01-01", maximum=700, plan=PLAN)
    view = planned(desk, text.replace("survival", "binary"))
    assert view["looks"][0]["cumulative_alpha"] < 0.02
    assert "Look 2 is expected to bring no new data" in view["warnings"][0]


@pytest.mark.long
def test_a_trigger_that_is_never_met_is_warned_of_and_still_drawn(desk):
    text = ARMS + TWO_ENDPOINTS + PLAN + "dropout_per_year = 0.4\n" + SPENDING + GRAPH
    output = desk.run("plan", desk.write("p.toml", text))
    assert "can never be expected to reach 330 os events" in output.err
    assert "Look 2 is never expected" in output.err
    assert (desk.folder / "t-plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_oncology_example_is_printed_and_drawn(desk):
    output = desk.run("plan", EXAMPLES / "oncology/protocol.toml", "--plot", "plan.svg")
    assert output.err == ""
    assert "os_high: Overall survival, high PD-L1" in output.out
    assert "orr_high, alpha" in (desk.folder / "plan.svg").read_text()


PFS = ("--hypothesis", "pfs:hazard_ratio=0.65,control_median_days=180")
OTHERS = (
    *("--hypothesis", "os:hazard_ratio=0.72,control_median_days=400"),
    *("--hypothesis", "bleeding:control_rate=0.3,treatment_rate=0.15"),
)
DATES = ("--starts-on", "2030-01-01", "--interim-on", "2032-03-01", "--interim-on", "2031-06-01")


@pytest.mark.parametrize("dates", [(), DATES])
@pytest.mark.long
def test_init_gives_each_of_several_hypotheses_its_power(desk, dates):
    view = desk.json("init", *PFS, *OTHERS, *dates)["plan"]
    powers = [each["at_most"]["power"] for each in view["hypotheses"]]
    assert min(powers) == pytest.approx(0.9, abs=0.003)
    assert [each["at_start"]["alpha"] for each in view["hypotheses"]] == [0.025, 0, 0]
    assert view["warnings"] == []
    desk.add(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", (desk.folder / "protocol.toml").read_text()))


@pytest.mark.long
def test_init_sizes_one_endpoint_for_interim_analyses_by_date(desk):
    view = desk.json("init", "--hazard-ratio", 0.7, "--control-median-days", 300, *DATES)["plan"]
    assert [each["expected_on"] for each in view["analyses"][:2]] == ["2031-06-01", "2032-03-01"]
    assert view["power"] == pytest.approx(0.9, abs=0.003)
    assert view["warnings"] == []


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ((*PFS, *PFS), "pfs is given twice"),
        ((*PFS, "--hazard-ratio", 0.7), "each has its own assumptions"),
        (("--hypothesis", "os:hr=0.7"), "hr is not one of"),
        (("--hypothesis", "os:hazard_ratio"), "needs a number"),
        (("--hypothesis", "os:hazard_ratio=0.7"), "Give its assumptions"),
        (("--hypothesis", "o s:difference=1,sd=2"), "must be a letter"),
        ((*PFS, "--arms", "a,b,c"), "two arms"),
        ((*PFS, *DATES, "--looks", 3), "--looks cannot go with"),
        ((*PFS, *DATES, "--interim-on", "2029-01-01"), "nothing to analyze by 2029-01-01"),
        ((*PFS, *DATES, "--interim-on", "2039-01-01"), "final analysis before 2039-01-01"),
    ],
)
@pytest.mark.long
def test_init_refuses_what_it_cannot_draft(desk, options, reason):
    assert reason in desk.attempt("init", *options).err
    assert not (desk.folder / "protocol.toml").exists()
