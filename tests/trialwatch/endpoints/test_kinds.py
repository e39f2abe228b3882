"""Binary and continuous endpoints, margins and directions, through the command line."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import stats

from tests.support.trials import CGD, EXAMPLES, codes, day, protocol


def example(name):
    folder = EXAMPLES / name
    table = pd.read_csv(folder / "feed.csv").merge(pd.read_csv(folder / "codes.csv"))
    return table, [folder / "protocol.toml", folder / "feed.csv", "--codes", folder / "codes.csv"]


@pytest.mark.long
def test_the_binary_example_replays_to_mantel_haenszel_tests_and_a_safety_signal(desk):
    table, files = example("binary")
    adverse = EXAMPLES / "binary/adverse_events.csv"
    past = desk.json("replay", *files, "--adverse-events", adverse, "--every", 40)
    for look in past["closed"]["looks"]:
        known = table[table.outcome_on <= look["cutoff"]].assign(active=table.arm == "active")
        assert len(known) == look["events"] >= look["target"]
        strata = [stratum for _, stratum in known.groupby("region")]
        laws = [stats.hypergeom(len(s), int(s.outcome.sum()), s.active.sum()) for s in strata]
        excess = known.outcome[known.active].sum() - sum(law.mean() for law in laws)
        z = excess / np.sqrt(sum(law.var() for law in laws))
        assert look["comparisons"][0]["z"] == pytest.approx(z)
    assert [a["notice"]["type"] for a in past["alerts"]].count("safety.signal") >= 1
    held = [f["low"] <= f["came_true"] <= (f["high"] or "9") for f in past["forecasts"]]
    assert np.mean(held) > 0.75
    report = (desk.folder / "response-reports/closed.html").read_text()
    assert all(words in report for words in ("Safety by arm", "Inference on ending", "outcomes"))


def test_the_continuous_example_replays_with_its_margin_in_every_figure(desk):
    table, files = example("continuous")
    first, last = desk.json("replay", *files, "--every", 60)["closed"]["looks"]
    known = table[table.outcome_on <= first["cutoff"]]
    new, old = (known.outcome[known.arm == arm] for arm in ("simplified", "standard"))
    test = stats.ttest_ind(new - 4, old, equal_var=False, alternative="less")
    found, error = first["comparisons"][0], np.sqrt(new.var() / len(new) + old.var() / len(old))
    assert (found["z"], found["estimate"]) == pytest.approx(
        (stats.norm.isf(test.pvalue), new.mean() - old.mean())
    )
    t_at_bound = stats.t.isf(stats.norm.sf(first["efficacy_z"]), test.df)
    assert found["efficacy_estimate"] == pytest.approx(4 - t_at_bound * error)
    assert (found["repeated"]["interval"][1] < 4) == (found["crossed"] == "efficacy")
    share = first["events"] / 280
    gain = (
        4 / error * (1 - share) / share**0.5
    )  # the planned difference is 0, which is 4 of benefit
    final_bound = desk.json(
        *("calc", "observed-boundaries", "--efficacy", "spending-obrien-fleming"),
        *("--information", f"{first['events']},280", "--max-information", 280),
    )["efficacy_z"][1]
    expected = stats.norm.cdf((found["z"] * share**0.5 + gain - final_bound) / (1 - share) ** 0.5)
    assert found["conditional_power"]["under_design"] == pytest.approx(expected)
    (stopped,) = filter(None, (look["comparisons"][0]["stopped"] for look in (first, last)))
    assert stopped["adjusted"]["interval"][1] < 4 and stopped["adjusted"]["p_value"] < 0.025


def test_a_survival_margin_reaches_every_figure_in_either_direction(new_desk):
    def look(arms, endpoint):
        desk = new_desk()
        desk.add(protocol("cgd", arms, [22, 44], endpoint=f"margin = 1.3\n{endpoint}"))
        desk.codes(CGD.codes.read_text(), trial="cgd")
        desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", trial="cgd")
        desk.run("run")
        return desk.looks("cgd")[0]

    usual, mirrored = look(CGD.arms, ""), look(CGD.arms[::-1], "higher_is_better = false")
    one, other = usual["comparisons"][0], mirrored["comparisons"][0]
    assert one["z"] > CGD.expected[0]["logrank_z"] + 0.4 and one["z"] == pytest.approx(other["z"])
    assert one["estimate"] == pytest.approx(CGD.expected[0]["hazard_ratio"], abs=1e-4)
    assert one["estimate"] < one["efficacy_estimate"] < 1.3
    assert one["repeated"]["interval"][1] < 1.3 and one["crossed"] == "efficacy"
    for name in ("estimate", "efficacy_estimate"):
        assert one[name] * other[name] == pytest.approx(1)
    assert one["stopped"]["adjusted"]["interval"] == pytest.approx(
        [1 / limit for limit in other["stopped"]["adjusted"]["interval"][::-1]]
    )


def test_covariates_strata_and_suspect_dropouts_are_in_the_closed_view(desk):
    table = CGD.frame().assign(age=np.random.default_rng(0).integers(5, 40, 128))
    table["sex"] = np.where(table.index % 3, "male", "female")
    left = table.event_on.isna() & (table.index % 6 == 0)
    table.loc[left, "dropout_on"] = table.randomized_on + pd.Timedelta(days=30)
    table.loc[left, "dropout_reason"] = np.where(table.index[left] % 12, "Adverse Event", "moved")
    settings = 'strata = ["inheritance"]\ncovariates = ["age", "sex"]\nhorizon_days = 200\n'
    desk.add(CGD.protocol(looks=[44], endpoint=f'{settings}suspect_dropouts = ["adverse event"]'))
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(table.drop(columns="arm").to_csv(index=False), CGD.closed_on, trial="cgd")
    desk.run("run")
    found = desk.looks("cgd")[0]["comparisons"][0]

    cutoff = pd.Timestamp(CGD.expected[2]["cutoff"])
    end = table.event_on.fillna(table.dropout_on).fillna(table.last_seen_on).clip(upper=cutoff)
    data = table[["age", "inheritance"]].assign(
        time=(end - table.randomized_on).dt.days + 1,
        event=table.event_on <= cutoff,
        arm=table.arm == "interferon",
    )

    def ratio(data, **options):
        options["fit_options"] = {"precision": 1e-12, "r_precision": 1e-15}
        return pytest.approx(
            CoxPHFitter().fit(data, "time", "event", **options).hazard_ratios_["arm"]
        )

    adjusted = ratio(data.assign(male=table.sex == "male"), strata="inheritance")
    assert found["detail"]["adjusted"]["estimate"] == adjusted
    for stratum in found["strata"]:
        inside = data[data.inheritance == stratum["stratum"]]
        assert stratum["estimate"] == ratio(inside[["time", "event", "arm"]])
    suspect, sensitivity = table.dropout_reason == "Adverse Event", found["detail"]["sensitivity"]
    assert sensitivity["suspects"] == [(suspect & ~data.arm).sum(), (suspect & data.arm).sum()]
    worst = data.drop(columns="age").assign(event=data.event | (suspect & data.arm))
    worst.loc[suspect & ~data.arm, "time"] = (cutoff - table.randomized_on).dt.days + 1
    assert sensitivity["imputations"][-1]["estimate"] == ratio(worst, strata="inheritance")
    assert all(each["agrees"] for each in desk.json("reproduce", "cgd"))
    desk.run("report", "cgd", "--closed", "--out", "closed.pdf")


def test_hazards_that_cross_get_a_plain_warning(desk):
    times = [*range(20, 60), *range(1, 21), *range(100, 120)]
    rows = "".join(f"S{k},{day(0)},{day(n)}\n" for k, n in enumerate(times))
    desk.add(protocol(looks=[80]))
    desk.codes(codes([0] * 40 + [1] * 40))
    desk.ingest(f"subject_id,randomized_on,event_on\n{rows}", day(200))
    desk.run("run")
    said = " ".join(desk.run("status", "t", "--closed").out.split())
    assert "and the control do not look proportional" in said


@pytest.mark.parametrize("kind", ["binary", "continuous"])
@pytest.mark.parametrize("arms", [[0, 1, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]])
def test_outcomes_without_variation_are_not_estimable_and_no_error(desk, kind, arms):
    rows = "".join(f"S{k},{day(0)},1,{day(k + 1)}\n" for k in range(4))
    desk.add(protocol(kind=kind))
    desk.codes(codes(arms))
    desk.ingest(f"subject_id,randomized_on,outcome,outcome_on\n{rows}", day(9))
    desk.run("run")
    has_both_rates = kind == "binary" and any(arms)  # `rates-test` then gives 0
    assert desk.looks()[0]["comparisons"][0]["z"] == (0 if has_both_rates else None)


def test_an_outcome_is_checked_by_its_kind(desk):
    desk.add(protocol(kind="binary"))
    rows = f"S0,{day(0)},2,{day(1)}\nS1,{day(0)},yes,\n"
    file = desk.write("f.csv", f"subject_id,randomized_on,outcome,outcome_on\n{rows}")
    said = desk.refused("ingest", "t", file)
    assert "row 2, outcome: must be 1 or 0" in said and "row 3, outcome_on: is blank" in said
