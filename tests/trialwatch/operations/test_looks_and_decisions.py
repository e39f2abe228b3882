import pytest
from scipy.stats import norm

from tests.support.trials import CGD, codes, day, feed, protocol
from trialstats.sequential import crossing_probabilities

WHY = ["--reason", "The drug supply ends."]

pytestmark = pytest.mark.usefixtures("plain_reports")


def advance(desk, as_of):
    desk.ingest(CGD.extract(as_of), as_of, trial="cgd")
    return desk.run("run")


def outline(desk):
    return [(look["number"], look["state"], look.get("events")) for look in desk.looks("cgd")]


def alpha_of(looks):
    timing = [look["events"] / looks[-1]["events"] for look in looks]
    bounds = [look["efficacy_z"] for look in looks]
    return crossing_probabilities(timing=timing, efficacy_z=bounds).total_upper


def test_a_look_waits_for_approval_of_the_very_data_cut(desk, hooks):
    desk.load(CGD, as_of="1989-05-20", design="approval = true", rest=hooks.recipient("closed"))
    assert "waits for approval of the data cut" in desk.run("run").out
    assert hooks.received("closed", "look.blocked")[0]["data"]["waits_for"] == "approval"
    desk.run("look", "approve", "cgd")
    advance(desk, "1989-08-20")
    assert outline(desk)[0] == (1, "due", 22)

    assert "latest snapshot is 2" in desk.refused("look", "approve", "cgd", "--snapshot", 1)
    desk.run("look", "approve", "cgd", "--snapshot", 2)
    desk.run("run")
    assert outline(desk)[:2] == [(1, "done", 22), (2, "due", 34)]


def test_an_extra_look_spends_by_its_information_and_the_total_is_still_alpha(desk):
    desk.load(CGD, as_of="1989-04-01")
    desk.run("look", "extra", "cgd", *WHY)
    desk.run("run")
    assert outline(desk) == [(1, "done", 15), *[(n, "upcoming", None) for n in (2, 3, 4)]]
    advance(desk, "1990-01-31")
    looks = desk.looks("cgd")
    assert [look["events"] for look in looks] == [15, 22, 34, 44]
    spent = 2 * norm.sf(norm.isf(0.0125) / (15 / 44) ** 0.5)
    assert looks[0]["efficacy_z"] == pytest.approx(norm.isf(spent))
    assert alpha_of(looks) == pytest.approx(0.025)
    said = desk.run("status", "cgd", "--closed").out
    assert "Look 1 was called as an extra look" in said and WHY[1] in said
    assert WHY[1] not in repr(desk.dump())


@pytest.mark.parametrize("efficacy", ['"spending-obrien-fleming"', '"pocock"'])
@pytest.mark.parametrize(("options", "events"), [(["--now"], 25), ([], 34)])
def test_a_look_declared_final_spends_all_the_alpha_left(desk, efficacy, options, events):
    desk.load(CGD, as_of="1989-06-30", efficacy=efficacy)
    desk.run("run")
    first = desk.looks("cgd")[0]
    desk.run("look", "final", "cgd", *WHY, *options)
    advance(desk, "1990-01-31")
    assert outline(desk) == [(1, "done", 22), (2, "done", events)]
    assert desk.looks("cgd")[0] == first
    assert alpha_of(desk.looks("cgd")) == pytest.approx(0.025)
    assert "Monitoring has ended" in desk.refused("look", "final", "cgd", *WHY)
    desk.run("reproduce", "cgd")


def test_a_look_cannot_be_called_against_the_rules(desk):
    desk.load(CGD, as_of="1989-05-20", efficacy='"pocock"')
    assert "spend by a function" in desk.refused("look", "extra", "cgd", *WHY)
    assert "already due" in desk.refused("look", "final", "cgd", "--now", *WHY)
    desk.run("run")
    assert "needs new data" in desk.refused("look", "final", "cgd", "--now", *WHY)
    assert "reason: is required" in desk.refused("look", "final", "cgd", "--reason", " ")
    assert "No look is waiting" in desk.refused("look", "approve", "cgd")


def test_a_decision_changes_nothing_until_it_is_released(desk, hooks):
    desk.load(CGD, as_of="1989-08-20", rest=hooks.recipient("open"))
    assert "no decision to release" in desk.refused("decision", "release", "cgd")
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop", "--minutes", "The benefit is clear.")
    advance(desk, "1989-09-20")
    assert desk.json("status", "cgd")["decisions"] == [] and len(outline(desk)) == 3

    desk.run("decision", "release", "cgd", "--statement", "Close enrollment.")
    advance(desk, "1990-01-31")
    (told,) = hooks.received("open", "decision.released")
    expected = {"decision": "stop", "after_look": 2, "statement": "Close enrollment."}
    unchanged = {"dropped": [], "subjects": None, "target": None}
    assert told["data"] == {"trial": "cgd", **expected, **unchanged}
    assert outline(desk) == [(1, "done", 22), (2, "done", 34)]
    assert "Monitoring has ended" in desk.run("status", "cgd").out
    assert "benefit" not in repr(desk.dump()) + desk.run("status", "cgd", "--json").out


def test_a_superseding_analysis_stands_beside_the_original(desk):
    desk.add(protocol(looks=[4]))
    desk.codes(codes([0, 1] * 4))
    desk.ingest(feed([1, 2, 3, 4] + [None] * 4), day(9))
    assert "has not been taken" in desk.refused("look", "supersede", "t", 1, *WHY)
    desk.run("run")
    original = desk.looks()
    desk.ingest(feed([1, None, 3, None] + [None] * 4), day(10))
    desk.run("look", "supersede", "t", 1, *WHY)
    view = desk.json("status", "t", "--closed")
    (again,) = view["superseding"]
    # Two control events, with 4 of 8 and then 4 of 7 at risk in the experimental arm.
    z = (4 / 8 + 4 / 7) / (4 * 4 / 8**2 + 4 * 3 / 7**2) ** 0.5
    assert (again["events"], again["comparisons"][0]["z"]) == (2, pytest.approx(z))
    assert view["looks"] == original


def test_reproduce_uses_the_data_and_codes_of_the_time_and_sees_a_difference(desk, monkeypatch):
    desk.load(CGD, as_of="1989-06-30")
    desk.run("run")
    desk.codes(CGD.null_codes(), "--confirm", trial="cgd")
    advance(desk, "1989-08-20")
    found = desk.json("reproduce", "cgd") + desk.json("reproduce", "cgd", "--snapshot", 1)
    assert [(each["snapshot"], each["agrees"]) for each in found] == [
        (n, True) for n in (1, 2, 2, 1)
    ]

    monkeypatch.setattr("trialwatch.endpoints.survival.comparison.hazard_ratio_of", lambda _: None)
    output = desk.attempt("reproduce", "cgd", "--look", 1)
    assert output.status == 1 and "Differs in comparisons.estimate" in output.out


def amend(desk, refused=False, **parts):
    words = ["trial", "amend", desk.write("amended.toml", CGD.protocol(**parts))]
    return desk.refused(*words) if refused else desk.json(*words)["protocol_version"]


def test_the_design_can_change_until_the_first_look_and_every_version_is_kept(desk):
    desk.load(CGD, as_of="1989-06-30")
    assert "arms: cannot change" in amend(desk, refused=True, arms=CGD.arms[::-1])
    assert amend(desk, looks=[22, 50], design="alpha = 0.01") == 2
    assert amend(desk) == 3
    desk.run("run")
    for parts, message in [
        ({"design": "alpha = 0.05"}, "design.alpha: cannot change"),
        ({"efficacy": '"pocock"'}, "design.efficacy: cannot change"),
        ({"looks": [22, 33, 50]}, "the planned maximum cannot change"),
        ({"looks": [20, 33, 44]}, "where looks are already taken"),
        ({"endpoint": 'strata = ["inheritance"]'}, "endpoint.strata: cannot change"),
    ]:
        assert message in amend(desk, refused=True, **parts)
    assert amend(desk, looks=[22, 30, 38, 44], top='title = "New"') == 4
    advance(desk, "1990-01-31")
    assert alpha_of(desk.looks("cgd")) == pytest.approx(0.025)
    assert len(desk.dump()["protocol_version"]) == 4
    desk.run("reproduce", "cgd")


def test_a_stratum_added_by_amendment_holds_the_look_until_an_extract_has_it(desk):
    desk.load(CGD, as_of="1989-06-30")
    amend(desk, endpoint='strata = ["inheritance"]')
    assert "waits for an extract with the amended protocol's strata" in desk.run("run").out
    advance(desk, "1989-06-30")
    assert len(desk.looks("cgd")[0]["by_stratum"]) == 4


def test_a_waiting_alert_follows_its_recipients_amended_address(desk, hooks):
    good = hooks.recipient("closed", 'types = ["boundary.crossed"]')
    dropped = good.replace("closed hook", "former member")
    desk.load(CGD, rest=(good + dropped).replace("HOOK_SECRET", "UNSET"))
    desk.run("run")
    assert amend(desk, rest=good) == 1
    assert desk.run("run").err == ""
    assert len(hooks.received("closed")) == 2
