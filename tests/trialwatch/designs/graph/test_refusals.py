"""Protocols with several hypotheses that cannot be right, and amendments that cannot be made."""

import pytest

from tests.support.three_endpoints import LAST_DAY, ThreeEndpoints, graph_protocol
from trialwatch.designs import design_of, protocol_from_json, read_protocol
from trialwatch.errors import InputError

TRIAL = ThreeEndpoints.simulated()
DESIGN = "[design]\n"
FIRST_LOOK = "events = { pfs = 100 }"
PFS = "[hypotheses.pfs]\n"


def edited(old, new):
    protocol = graph_protocol(rest="[plan]\nsubjects = 240\n")
    assert old in protocol
    return protocol.replace(old, new, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            DESIGN,
            DESIGN + "alpha = 0.02\n",
            "hypotheses.os.alpha: brings the sum of the alphas to 0.025",
        ),
        ("alpha = 0.015", "alpha = 0.495", "It is one-sided, and below 0.5"),
        (
            "alpha = 0.015",
            "alpha = -0.1",
            "hypotheses.pfs.alpha: must be greater than or equal to 0",
        ),
        ("os = 0.8", "os = 0.9", "hypotheses.pfs.passes_to: sums to 1.1"),
        ("os = 0.8", "oss = 0.8", "passes_to: oss is not a hypothesis. Did you mean os?"),
        ("os = 0.8", "pfs = 0.8", "passes_to: cannot name the hypothesis itself"),
        ('endpoint = "os"', 'endpoint = "dfs"', "os_high.endpoint: dfs is not an endpoint"),
        ('population = "high"', 'population = "hi"', "population: hi is not a population"),
        (PFS, PFS + 'arm = "placebo"\n', "arm: placebo is not an experimental arm"),
        (PFS, PFS + "planed = 3\n", "planed: is not a known name. Did you mean planned?"),
        (PFS, PFS + "control_rate = 0.3\n", "control_rate: is for a binary endpoint"),
        (PFS, PFS + 'efficacy = "pocock"\n', "does not say how to spend alpha that is passed on"),
        (PFS, PFS + "efficacy = { z = [3, 2] }\n", "a value for each of its 1 interim looks"),
        (PFS, PFS + "futility = { z = [0, 0, 0] }\n", "futility: must have a value for each"),
        (PFS, PFS + "harm = { z = [-2, -2] }\n", "harm.z: is a bound on -z"),
        (PFS, PFS + 'spending = "calendar"\n', "calendar needs plan.starts_on"),
        (
            "planned = 150",
            'planned = 150\nspending = "smaller"',
            "os.planned_at_looks: is required",
        ),
        ("planned = 70\n", "", "os_high.planned: is required"),
        ("planned = 170", "planned = 100", "planned: is reached by the trigger of an analysis"),
        ("events = { pfs = 160 }", "every_months = 6", "looks: cannot end with a series"),
        ("looks = [1, 2]", "looks = [1, 4]", "looks: names analysis 4, and there are 3"),
        ('"active"]', '"low", "high"]', "arm: is required, since there are several"),
        ('kind = "binary"', 'kind = "ordnal"', "endpoints.orr.kind: must be 'survival'"),
        ("marker =", "event_on =", "populations.high.where: must name columns of your own"),
        (FIRST_LOOK, "events = { psf = 100 }", "looks, item 1.events: psf is not a hypothesis"),
        (FIRST_LOOK, "events = 100", "looks, item 1.events: must name its hypothesis"),
        (FIRST_LOOK, "", "looks, item 1: needs events, on or days_after_last_subject"),
        ("os = 150 }", "os = 241 }", "241 can never be reached by 240 subjects"),
        (
            "latest = 2023-06-30",
            "latest = 2021-01-01",
            "looks, item 3: cannot come after analysis 2",
        ),
        ("pfs = 160 }\non = 2021-09-30", "pfs = 90 }", "its conditions hold by then already"),
        (DESIGN, DESIGN + 'sequence = ["pfs", "os"]\n', "passes_to: is set already"),
        (DESIGN, DESIGN + 'stop_needs = ["pfs", "dfs"]\n', "design.stop_needs: dfs is not a"),
        (DESIGN, DESIGN + 'combination = "fisher"\n', "combination cannot go with [hypotheses]"),
        (DESIGN, DESIGN + "sides = 2\n", "their alphas are one-sided"),
        (DESIGN, DESIGN + "looks = [100, 200]\n", "give each analysis a [[looks]] table"),
        ("[plan]", '[reestimation]\nmethod = "blinded"\n[plan]', "reestimation: cannot go with"),
        ("[plan]", '[randomization]\nrule = "thall-wathen"\n[plan]', "randomization"),
        (
            "[plan]",
            '[endpoint]\nkind = "survival"\n[plan]',
            "endpoint: cannot go with [hypotheses]",
        ),
    ],
)
def test_a_protocol_that_cannot_be_right_is_refused_with_the_key_and_the_reason(old, new, message):
    with pytest.raises(InputError) as refusal:
        read_protocol(edited(old, new).encode(), "p.toml")
    assert message in str(refusal.value)
    assert "p.toml, line " in str(refusal.value)


@pytest.mark.parametrize(("stated", "includes"), [("", ("os",)), ("includes = []\n", ())])
def test_progression_free_survival_includes_death_unless_it_says_otherwise(stated, includes):
    text = edited("[endpoints.pfs]\n", "[endpoints.pfs]\n" + stated)
    stored = protocol_from_json(read_protocol(text.encode(), "p.toml").model_dump_json())
    assert stored.endpoints["pfs"].includes == includes


def test_a_plan_says_which_hypotheses_are_tested_against_a_margin(desk):
    text = edited("[endpoints.os]\n", "[endpoints.os]\nmargin = 1.3\n")
    printed = " ".join(desk.run("plan", desk.write("p.toml", text)).out.split())
    assert printed.count("non-inferiority, against a hazard ratio of 1.3") == 2


def test_a_stored_protocol_is_read_back_whole():
    text = edited(PFS, PFS + 'efficacy = { nominal_p = [0.001] }\nharm = { z = ["none", 2] }\n')
    protocol = read_protocol(text.encode(), "p.toml")
    assert protocol_from_json(protocol.model_dump_json()) == protocol


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("alpha = 0.015", "alpha = 0.04", "The alphas sum to 0.05, one-sided"),
        ("[plan]", "[plan]\ncontrol_median_days = 300", "its median must be the shorter"),
        ("[[looks]]", "[hypotheses.orr]\n[[looks]]", "No alpha can ever reach orr"),
    ],
)
def test_what_is_more_often_a_slip_than_a_choice_is_warned_of(old, new, warning):
    (found,) = design_of(read_protocol(edited(old, new).encode(), "p.toml")).warnings()
    assert warning in found


@pytest.mark.usefixtures("plain_reports")
@pytest.mark.long
def test_after_an_analysis_only_what_leaves_the_tests_alone_can_be_amended(desk):
    TRIAL.load(desk, edited(PFS, PFS), TRIAL.day_of("pfs", 100))
    desk.run("run")

    for old, new, key in [
        ("alpha = 0.015", "alpha = 0.014", "hypotheses.pfs.alpha:"),
        ("os = 0.8", "os = 0.7", "hypotheses.pfs.passes_to:"),
        ("planned = 70", "planned = 75", "hypotheses.os_high.planned:"),
        ('["high"]', '["high", "low"]', "populations.high.where:"),
        ("[endpoints.os]\n", "[endpoints.os]\nmargin = 1.2\n", "endpoints.os.margin:"),
        (FIRST_LOOK, "events = { pfs = 90 }", "looks: cannot change up to item 1"),
        ("on = 2021-09-30", "on = 2021-10-31", "the final analysis of pfs"),
        ("latest = 2023-06-30", "latest = 2023-07-31", "looks: the final analysis"),
        ("[[looks]]", "[hypotheses.orr]\n[[looks]]", "hypotheses: their names and order"),
        (DESIGN, DESIGN + "look_back = false\n", "design.look_back:"),
    ]:
        assert key in desk.refused("trial", "amend", desk.write("new.toml", edited(old, new)))
    retitled = edited(PFS, PFS + 'title = "PFS"\nhazard_ratio = 0.7\n')
    desk.run("trial", "amend", desk.write("new.toml", retitled))


@pytest.mark.usefixtures("plain_reports")
@pytest.mark.long
def test_an_endpoint_that_an_amendment_adds_holds_analyses_until_an_extract_brings_it(desk):
    without_response = graph_protocol().replace('[endpoints.orr]\nkind = "binary"\n', "")
    TRIAL.load(desk, without_response)
    amended = desk.run("trial", "amend", desk.write("new.toml", graph_protocol()))
    assert "until a new extract" in " ".join(amended.err.split())
    desk.run("run")
    assert {look["state"] for look in desk.looks()} == {"due"}

    desk.ingest(TRIAL.extract(), LAST_DAY)
    desk.run("run")
    (response,) = desk.looks()[-1]["described"]
    assert sum(arm["events"] for arm in response["by_arm"]) == 240
