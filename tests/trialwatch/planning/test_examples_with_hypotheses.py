"""The oncology and cardiovascular examples, and where a replay of several hypotheses stops."""

import re
from datetime import date

import pandas as pd
import pytest

from tests.support.slow_survival import log_rank_z
from tests.support.trials import EXAMPLES, UDCA
from trialwatch.operations import status
from trialwatch.planning import demo
from trialwatch.planning.demo.hosting import hosted_demo

pytestmark = pytest.mark.usefixtures("plain_reports")


def files_of(name):
    folder = EXAMPLES / name
    return [folder / "protocol.toml", folder / "feed.csv", "--codes", folder / "codes.csv"]


def table_of(name):
    folder = EXAMPLES / name
    return pd.read_csv(folder / "feed.csv").merge(pd.read_csv(folder / "codes.csv"))


def z_of(table, endpoint, cutoff, arm):
    """The log-rank z of an endpoint on a day, straight from an example's files."""
    table = table[table.randomized_on <= cutoff]
    event_on = table[f"{endpoint}_event_on"].fillna("9999")
    end = pd.concat([event_on, table.dropout_on.fillna(cutoff).clip(upper=cutoff)], axis=1)
    days = pd.to_datetime(end.min(axis=1)) - pd.to_datetime(table.randomized_on)
    events = (event_on <= cutoff).to_numpy()
    return log_rank_z(days.dt.days.to_numpy(), events, (table.arm == arm).to_numpy())


def done(past):
    return [look for look in past["closed"]["looks"] if look["state"] == "done"]


def rejected(look):
    return [each["name"] for each in look["hypotheses"] if each["rejected_at"] == look["number"]]


@pytest.mark.parametrize("name", ["oncology", "cardiovascular"])
@pytest.mark.long
def test_an_example_is_what_the_command_in_its_protocol_writes(desk, name):
    protocol = EXAMPLES / name / "protocol.toml"
    seed = re.search(r"--rehearsal FOLDER --seed (\d+)", protocol.read_text())[1]
    desk.run("simulate", protocol, "--rehearsal", "again", "--seed", seed)
    for file in ("feed.csv", "codes.csv"):
        assert (desk.folder / "again" / file).read_bytes() == (EXAMPLES / name / file).read_bytes()


@pytest.mark.long
def test_the_oncology_example_passes_alpha_and_stops_on_overall_survival(desk):
    past = desk.json("replay", *files_of("oncology"), "--every", 120)
    looks = done(past)
    assert [*map(rejected, looks)] == [["pfs", "pfs_high", "orr", "orr_high"], ["os", "os_high"]]
    assert [look["stopping_rule"]["met"] for look in looks] == [False, True]
    assert sum(looks[0]["graph"]["alphas"].values()) == pytest.approx(0.025)
    assert past["stopped_at"] == 2
    table = table_of("oncology")
    for look in looks:
        z = {each["name"]: each["z"] for each in look["hypotheses"]}
        for suffix, subjects in (("", table), ("_high", table[table.pdl1 == "high"])):
            for endpoint in ("pfs", "os"):
                expected = z_of(subjects, endpoint, look["cutoff"], "combination")
                assert z[endpoint + suffix] == pytest.approx(expected)


@pytest.mark.long
def test_the_cardiovascular_example_goes_on_until_both_endpoints_have_crossed(desk):
    past = desk.json("replay", *files_of("cardiovascular"), "--every", 150)
    looks = done(past)
    assert [*map(rejected, looks)] == [[], ["composite"], ["cv_death"]]
    assert [look["stopping_rule"]["met"] for look in looks] == [False, False, True]
    assert past["stopped_at"] == 3
    table = table_of("cardiovascular")
    for look in looks:
        for each in look["hypotheses"][:2]:
            assert each["z"] == pytest.approx(z_of(table, each["name"], look["cutoff"], "active"))


ADTTE = UDCA.feed.with_name("adtte.csv")
LOOKS = "[[looks]]\non = 1991-06-06\n[[looks]]\non = 1991-12-31\n[[looks]]\non = 1993-03-31\n"
FAILURE_THEN_HISTOLOGY = """
id = "udca"
arms = ["placebo", "udca"]
[endpoints.fail]
kind = "survival"
[endpoints.histo]
kind = "survival"
[design]
alpha = 0.1
efficacy = "spending-obrien-fleming"
{rule}
[hypotheses.fail]
alpha = 0.06
planned = 70
passes_to = {{ histo = 1 }}
[hypotheses.histo]
alpha = 0.04
planned = 22
{histology}
"""


@pytest.mark.parametrize(
    ("rule", "histology", "ending"),
    [
        ('stop_needs = ["fail"]', "", "the protocol's rule for stopping is met"),
        ("", "looks = [1]", "no other hypothesis can be rejected"),
        ("", "", None),
    ],
)
@pytest.mark.long
def test_a_replay_of_an_adtte_stops_only_as_its_protocol_says(desk, rule, histology, ending):
    """In R's analysis of these data, failure is rejected at the second look."""
    text = FAILURE_THEN_HISTOLOGY.format(rule=rule, histology=histology) + LOOKS
    file = desk.write("p.toml", text)
    printed = desk.run("replay", file, ADTTE, "--codes", UDCA.codes, "--every", 700).out
    assert re.search(r"2 +1991-12-31 +fail", printed)
    assert bool(re.search(r"(?m)^ +3 +1993-03-31 ", printed)) == (ending is None)
    assert (f"stops after look 2, where {ending}." in printed) == (ending is not None)


def test_one_endpoint_by_dates_is_replayed_to_its_final_analysis(desk):
    looks = "".join(f"[[looks]]\non = {each['cutoff']}\n" for each in UDCA.expected)
    text = (
        'id = "udca"\narms = ["placebo", "udca"]\n[endpoint]\nkind = "survival"\n'
        f'[design]\nefficacy = "spending-pocock"\nplanned = 80\n{looks}'
    )
    file = desk.write("p.toml", text)
    past = desk.json("replay", file, UDCA.feed, "--codes", UDCA.codes, "--every", 700)
    found = [look["comparisons"][0]["z"] for look in done(past)]
    assert found == pytest.approx([look["logrank_z"] for look in UDCA.expected])


def test_the_demo_has_the_protocol_of_the_oncology_example():
    content, _ = demo.packaged_file("oncology.toml")
    assert content == (EXAMPLES / "oncology/protocol.toml").read_bytes()


@pytest.mark.long
def test_the_served_demo_has_the_oncology_example_just_after_its_first_look():
    with hosted_demo(iter) as hosted:
        (look,) = status.closed_status(hosted.installation, "cancer").done
    assert date(1989, 8, 1) < look.cutoff < date(1989, 8, 20)
    in_the_example = look.cutoff + (date(2021, 2, 1) - date(1987, 10, 16))
    expected = z_of(table_of("oncology"), "pfs", str(in_the_example), "combination")
    assert look.hypotheses[0].z == pytest.approx(expected)
