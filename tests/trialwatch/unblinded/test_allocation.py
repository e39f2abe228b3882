"""Updates of the ratio, their periods, and several arms."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import integrate, stats

from tests.support.designs import BEST, THREE, design
from tests.support.desk import Clock
from tests.support.site import serving
from tests.support.trials import CGD, codes, day, outcomes, protocol, shared_data
from trialwatch.errors import InputError
from trialwatch.operations import alerts, allocation, intake, status
from trialwatch.reports.sections.closed.allocation import allocation_warnings as cautions
from trialwatch.scheduling.rounds import run_round

pytestmark = pytest.mark.usefixtures("plain_reports")
ARMS = np.arange(150) % 2
VALUES = (np.random.default_rng(1).random(150) < 0.3 + 0.3 * ARMS) * 1


def mantel_haenszel(values, arms, strata):
    groups = [(values[strata == each], arms[strata == each]) for each in np.unique(strata)]
    laws = [stats.hypergeom(len(y), y.sum(), a.sum()) for y, a in groups]
    return (values @ arms - sum(law.mean() for law in laws)) / sum(law.var() for law in laws) ** 0.5


def send(here, clock, size):
    clock.now = datetime.fromisoformat(day(size - 1)).replace(hour=23, tzinfo=UTC)
    intake.ingest(here, "t", [(outcomes(VALUES[:size]).encode(), "feed")])
    assert run_round(here, "t").failures == []
    return status.closed_status(here, "t")


def test_overdue_updates_are_one_from_the_latest_data_and_reach_no_open_recipient(desk, hooks):
    recipients = "".join(hooks.recipient(each) for each in ("open", "closed", "randomization"))
    desk.add(design("binary", looks=(140, 200), rest=BEST + recipients))
    desk.ingest(outcomes(VALUES[:130]), day(130))
    desk.codes(codes(ARMS[:129]))
    desk.run("run")
    assert hooks.received("randomization") == []
    assert "An update of the allocation waits" in desk.run("status", "t", "--closed").out
    desk.codes(codes(ARMS))
    desk.run("run")
    desk.run("run")

    counts = [VALUES[:130][ARMS[:130] == arm].sum() for arm in (0, 1)]
    control, active = (stats.beta(1 + x, 66 - x) for x in counts)
    best = integrate.quad(lambda p: active.pdf(p) * control.cdf(p), 0, 1)[0]
    share = min(best**0.5 / (best**0.5 + (1 - best) ** 0.5), 0.9)
    (sent,) = hooks.received("randomization")
    assert sent["data"]["probabilities"] == pytest.approx({"placebo": 1 - share, "active": share})
    block = sent["data"]["block"]
    assert block["active"] / sum(block.values()) == pytest.approx(share, abs=0.02)
    assert [each["data"] for each in hooks.received("closed", "allocation.updated")] == [
        sent["data"]
    ]
    assert hooks.received("open", "allocation.updated") == []
    shown = desk.json("status", "t", "--closed")["allocation"]["probabilities"]
    assert (
        shown
        == sent["data"]["probabilities"]
        == desk.json("allocation", "show", "t")["probabilities"]
    )


def test_a_period_begins_on_the_day_acknowledged_and_stages_have_their_planned_weights(desk):
    clock = Clock(datetime(2024, 1, 1, tzinfo=UTC))
    table = BEST.replace("= 40", "= 30") + 'period_weights = "efficient"'
    desk.add(design("binary", looks=(60, 150), rest=table))
    desk.codes(codes(ARMS))
    with desk.installation(clock) as here:
        assert "not yet known" in str(list(cautions(send(here, clock, 30).allocation)))
        with pytest.raises(InputError, match="when update 1 was made"):
            allocation.acknowledge(here, "t", 1, date.fromisoformat(day(28)))
        allocation.acknowledge(here, "t", 1, date.fromisoformat(day(40)))
        send(here, clock, 90)
        with pytest.raises(InputError, match="already took effect"):
            allocation.acknowledge(here, "t", 1, date.fromisoformat(day(95)))
        allocation.acknowledge(here, "t", 2, date.fromisoformat(day(100)))
        view = send(here, clock, 150)

    periods = np.digitize(np.arange(150), [40, 100])
    z = [mantel_haenszel(VALUES[s], ARMS[s], periods[s]) for s in (slice(60), slice(60, 150))]
    found = view.done[1].comparisons[0]
    assert found.z == pytest.approx(np.sqrt([0.4, 0.6]) @ z)
    assert found.unstratified.estimate == pytest.approx(VALUES[1::2].mean() - VALUES[::2].mean())
    assert [sum(period.randomized) for period in view.allocation.periods] == [40, 60, 50]
    assert not view.allocation.followed  # the codes went on at one to one


def test_a_waived_acknowledgement_is_the_day_after_delivery_and_a_resend_keeps_it(desk, hooks):
    clock, table = Clock(datetime(2024, 1, 1, tzinfo=UTC)), BEST + "needs_acknowledgement = false\n"
    desk.add(design("binary", rest=table + hooks.recipient("randomization")))
    desk.codes(codes(ARMS))
    hooks.answers.append((500, {}))
    with desk.installation(clock) as here:
        assert send(here, clock, 40).allocation.effective_on is None
        assert str(send(here, clock, 45).allocation.effective_on) == day(45)
        alerts.resend(here, "t", "allocation-1")
        assert str(send(here, clock, 50).allocation.effective_on) == day(45)
    assert len(hooks.received("randomization")) == 3


def test_the_randomization_system_reads_and_acknowledges_over_the_api(desk):
    desk.add(design("binary", rest=BEST))
    with serving(desk) as site:
        system, url = site.person("randomization", "t"), "/api/v1/trials/t/allocation"
        assert system.get(url).json()["probabilities"] == {"placebo": 0.5, "active": 0.5}
        desk.codes(codes(ARMS))
        desk.ingest(outcomes(VALUES[:70]), day(70))
        desk.run("run")
        answers = [system.post(f"{url}/acknowledge", json={"update": k}) for k in (1, 1, 2)]
        assert [each.status_code for each in answers] == [200, 200, 404]
        order = system.get(url).json()
    assert order["effective_on"] == answers[0].json()["effective_on"]
    assert set(order) == {"update", "period", "probabilities", "block", "effective_on"}


def test_periods_in_the_codes_stratify_a_survival_look(desk):
    table = CGD.frame().assign(period=lambda t: 1 + (t.randomized_on > "1988-12-15"))
    desk.load(CGD, codes=table[["subject_id", "arm", "period"]].to_csv(index=False), looks=[44])
    desk.run("run")
    (look,) = desk.looks("cgd")
    end = (
        table.event_on.fillna(table.dropout_on)
        .fillna(table.last_seen_on)
        .clip(upper=look["cutoff"])
    )
    table = table.assign(time=(end - table.randomized_on).dt.days + 1, event=table.event_on.notna())
    table = table.assign(arm=table.arm == "interferon")[["time", "event", "arm", "period"]]
    fit, found = CoxPHFitter().fit(table, "time", "event", strata="period"), look["comparisons"][0]
    assert found["estimate"] == pytest.approx(fit.hazard_ratios_["arm"], rel=1e-4)
    assert found["unstratified"]["estimate"] == pytest.approx(CGD.expected[-1]["hazard_ratio"])
    assert found["z"] != pytest.approx(CGD.expected[-1]["logrank_z"])


def test_a_dropped_arm_is_compared_with_its_concurrent_controls_alone(desk):
    arms = np.array([0, 1, 2] * 20 + [0, 2] * 30)
    values = (np.random.default_rng(0).normal(size=120) + 5 * (np.arange(120) >= 60)).round(3)
    desk.add(design("continuous", arms=THREE))
    desk.codes(codes(arms, THREE, period=1 + (np.arange(120) >= 60)))
    desk.ingest(outcomes(values[:60]), day(60))
    desk.run("run")
    assert "Did you mean low?" in desk.refused("decision", "record", "t", "modify", "--drop", "lo")
    desk.run("decision", "record", "t", "modify", "--drop", "low")
    desk.ingest(outcomes(values), day(120))
    desk.run("run")
    low = desk.looks()[1]["comparisons"][0]
    assert low["dropped"] and low["crossed"] is None
    assert low["estimate"] == pytest.approx(values[1:60:3].mean() - values[:60:3].mean())


def test_the_three_arms_of_the_cdisc_pilot_replay_within_the_family_wise_error(desk):
    folder, arms = shared_data("cdisc_pilot"), ("placebo", "xanomeline_low", "xanomeline_high")
    text = protocol(arms=arms, looks=(75, 150), design='harm = { family = "spending-pocock" }')
    files = (desk.write("p.toml", text), folder / "subjects.csv", "--codes", folder / "arms.csv")
    looks = desk.json("replay", *files, "--every", 120)["closed"]["looks"]
    assert [each["crossed"] for look in looks for each in look["comparisons"]] == ["harm"] * 4

    root = np.sqrt(looks[0]["events"] / looks[1]["events"])
    cov = np.kron([[1, root], [root, 1]], [[1, 0.5], [0.5, 1]])
    bounds = np.repeat([look["efficacy_z"] for look in looks], 2)
    assert stats.multivariate_normal(cov=cov, seed=0).cdf(bounds) == pytest.approx(0.975, abs=5e-5)

    table = pd.read_csv(folder / "subjects.csv").merge(pd.read_csv(folder / "arms.csv"))
    events = table[table.event_on <= looks[1]["cutoff"]].arm.value_counts()
    assert {each["arm"]: each["events"] for each in looks[1]["by_arm"]} == events.to_dict()


@pytest.mark.long
def test_dropping_an_arm_on_a_stages_own_data_does_not_ease_the_test_of_the_others(new_desk):
    def adjusted(drop):
        desk, arms = new_desk(), np.arange(150) % 3
        desk.add(design("binary", arms=THREE, looks=[150], rest=BEST.replace("= 40", "= 140")))
        desk.codes(codes(arms, THREE))
        for size in (145, 150):
            desk.ingest(outcomes((VALUES | (arms == 2) & (np.arange(150) < 45))[:size]), day(size))
            desk.run("run")
            if drop and size == 145:
                desk.run("decision", "record", "t", "modify", "--drop", "low")
            desk.run("allocation", "acknowledge", "t", 1 + drop)
        high = desk.looks()[0]["comparisons"][1]
        return high["adjusted_z"], high["z"]

    (kept, z), (dropped, _) = adjusted(False), adjusted(True)
    assert dropped == kept < z


def test_conditional_power_gives_the_arms_that_are_left_all_the_subjects_to_come(desk):
    arms = np.array([0, 1, 2] * 20 + [0, 2] * 15)
    desk.add(design("continuous", arms=THREE, looks=(60, 90, 150)))
    desk.codes(codes(arms, THREE))
    for size in (60, 90):
        desk.ingest(outcomes(np.random.default_rng(0).normal(size=size).round(3)), day(size))
        desk.run("run")
        if size == 60:
            desk.run("decision", "record", "t", "modify", "--drop", "low")
    view = desk.json("status", "t", "--closed")
    high, bound = view["looks"][1]["comparisons"][1], view["projected"][0]["efficacy_z"]
    needed = (bound * 65**0.5 - high["z"] * 35**0.5) / 30**0.5
    assert high["conditional_power"]["under_null"] == pytest.approx(stats.norm.sf(needed))


def test_a_period_without_controls_hides_no_deaths_and_a_lopsided_one_invents_none(new_desk):
    def deaths(arms, periods, died):
        desk = new_desk()
        desk.add(design("binary", rest='[[safety]]\non = "deaths"\np_below = 0.01'))
        desk.codes(codes(arms, period=periods))
        desk.ingest(outcomes([None] * len(arms)), day(60))
        rows = "".join(f"S{k},Death,{day(50)},1,5\n" for k in died)
        desk.run(
            "feed",
            "adverse-events",
            "t",
            desk.write("a", f"subject_id,term,date,serious,grade\n{rows}"),
        )
        desk.run("run")
        (found,) = desk.json("status", "t", "--closed")["safety_by_arm"]
        return found["signals"], found["categories"][-1]["p_value"]

    periods = [1] * 20 + [2] * 20
    assert deaths([0, 1] * 10 + [1] * 20, periods, range(20, 35)) == (["deaths"], 1)
    assert deaths([0, 1] * 10 + [0] * 19 + [1], periods, [39]) == ([], pytest.approx(1 / 20))


def test_an_update_delivered_while_the_clock_ran_ahead_must_be_acknowledged(desk, hooks):
    table = BEST + "needs_acknowledgement = false\n" + hooks.recipient("randomization")
    desk.add(design("binary", rest=table))
    desk.codes(codes(ARMS))
    desk.ingest(outcomes(VALUES[:40]), day(39))
    clock = Clock(datetime(2025, 2, 9, tzinfo=UTC))
    with desk.installation(clock) as here:
        run_round(here, "t")
        run_round(here, "t")
        assert send(here, clock, 60).looks[0].state == "due"
        allocation.acknowledge(here, "t", 1, date.fromisoformat(day(41)))
        view = send(here, clock, 61)
    assert [sum(period.randomized) for period in view.allocation.periods] == [41, 20]
    assert len(view.done) == 1
