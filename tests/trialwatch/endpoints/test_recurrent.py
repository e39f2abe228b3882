"""Recurrent events, from the protocol to the report."""

import json
import shutil
import zipfile
from datetime import date

import numpy as np
import pytest

from tests.support.site import serving
from tests.support.trials import CGD, ROOT
from trialstats.compare.samples import RecurrentSample
from trialstats.planning import sample_size_recurrent
from trialwatch.designs import design_of, read_protocol
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, frame_of, read_feed
from trialwatch.planning.sizing import plan_of

DATA = ROOT / "tests/data/cgd"
FILES = (DATA / "infections.csv", CGD.feed, DATA / "follow_up.csv")
EXPECTED = json.loads((DATA / "recurrent.json").read_text())["looks"]
TESTS = ("lwyy", "negative-binomial")


def text_of(endpoint="", **parts):
    return CGD.protocol(**{"kind": "recurrent", "looks": (38, 57, 76)} | parts, endpoint=endpoint)


def endpoint_of(keys="", **parts):
    return design_of(read_protocol(text_of(keys, **parts).encode(), "p")).trigger_endpoint


def cgd_pair(endpoint, cutoff, files=FILES):
    layout = FeedLayout.of(endpoint.protocol)
    feed = read_feed([(path.read_bytes(), path.name) for path in files], layout, None)
    subjects = frame_of(feed.records, endpoint.protocol)
    treated = (CGD.frame().set_index("subject_id").arm[subjects.index] == "interferon").to_numpy()
    return ArmAndControl(subjects, treated, date.fromisoformat(cutoff), 1, by_period=False)


def sample_of(counts, covariate=None):
    """Subjects in turn of the control and the experimental arm, each followed for ten days."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return RecurrentSample(
        arm=np.arange(len(counts)) % 2 == 1,
        stratum=np.zeros(len(counts), int),
        covariates=np.array([covariate] if covariate else []).reshape(-1, len(counts)).T,
        follow_up=np.full(len(counts), 10.0),
        event_subjects=owners,
        event_times=np.arange(len(owners)) % 10 + 1.0,
    )


@pytest.mark.parametrize("test", TESTS)
def test_each_analysis_of_cgd_agrees_with_r(test):
    endpoint = endpoint_of(f'test = "{test}"')
    for look in EXPECTED:
        contrast = endpoint.compare(cgd_pair(endpoint, look["cutoff"]))
        found = {each.name: each.value for each in contrast.figures}
        found |= {"z": contrast.z, "estimate": contrast.estimate}
        assert found == pytest.approx(look[test.replace("-", "_")], rel=1e-6)
        assert contrast.notes == ()


def test_an_analysis_says_so_if_the_ends_of_follow_up_are_not_known():
    endpoint = endpoint_of()
    (note,) = endpoint.compare(cgd_pair(endpoint, "1989-11-26", FILES[:2])).notes
    assert "no end of follow-up for the 44 subjects with events" in note


def test_a_margin_and_a_good_event_move_z_as_they_should():
    expected = EXPECTED[0]["lwyy"]
    shift = np.log(1.25) / expected["standard_error"]
    cases = {"margin = 1.25": expected["z"] + shift, "higher_is_better = true": -expected["z"]}
    for keys, z in cases.items():
        endpoint = endpoint_of(keys)
        assert endpoint.compare(cgd_pair(endpoint, "1989-06-30")).z == pytest.approx(z)


def test_no_event_or_day_past_the_cap_counts():
    endpoint = endpoint_of("max_follow_up_days = 100")
    sample, _ = endpoint.sample_of(cgd_pair(endpoint, "1990-01-31"))
    starts = CGD.frame().set_index("subject_id").randomized_on
    rows = [line.split(",") for line in FILES[0].read_text().split()[1:]]
    early = sum((date.fromisoformat(day) - starts[id_].date()).days < 100 for id_, day in rows)
    assert (len(sample.event_times), sample.follow_up.max()) == (early, 100)


def test_the_mean_count_is_the_events_a_subject_while_all_are_followed():
    endpoint = endpoint_of("max_follow_up_days = 80")
    pair = cgd_pair(endpoint, "1990-01-31")
    sample, _ = endpoint.sample_of(pair)
    curves = endpoint.curves(pair.subjects, pair.treated.astype(int), pair.cutoff)
    assert [each.mean_events[-1] for each in curves] == pytest.approx(
        sample.events_by_arm / [65, 63], abs=1e-4
    )


@pytest.mark.parametrize("test", TESTS)
def test_data_that_a_model_cannot_fit_are_still_tested(test):
    endpoint = endpoint_of(f'test = "{test}"')
    one_sided = endpoint.compare_sample(sample_of([2, 0] * 20))
    assert (one_sided.estimate, one_sided.z > 4) == (None, True)
    assert "robust score test" in one_sided.notes[0]
    confounded = endpoint.compare_sample(sample_of([2, 1, 3, 0], covariate=[-1.0, 1, -1, 1]))
    assert confounded.estimate == pytest.approx(0.2)
    assert "could not be fitted with its covariates" in confounded.notes[0]
    for counts in ([0, 0], [3]):
        assert endpoint.compare_sample(sample_of(counts)).z is None


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"endpoint": "horizon_days = 100"}, "horizon_days is not for a recurrent endpoint"),
        ({"endpoint": 'test = "log-rank"'}, "lwyy"),
        ({"rest": "[plan]\nhazard_ratio = 0.7"}, "hazard_ratio is for a survival endpoint"),
        ({"rest": '[reestimation]\nmethod = "blinded"'}, "reestimation"),
    ],
)
def test_what_does_not_suit_recurrent_events_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        read_protocol(text_of(**parts).encode(), "p")


def test_the_plan_needs_the_subjects_of_gscounts():
    # The fixed design of that R package's vignette: 975 an arm.
    plan = (
        "[plan]\nrate_ratio = 0.7\ncontrol_events_per_year = 0.125\ndispersion = 5\n"
        "subjects = 1000\nenrollment_days = 456.5625\nstarts_on = 2020-01-01\nends_on = 2024-01-01"
    )
    text = text_of('test = "negative-binomial"', looks=(700,), design="power = 0.8", rest=plan)
    view = plan_of(read_protocol(text.encode(), "p"))
    # It is sized in whole events, each of which takes nearly three subjects.
    assert 1950 <= view.subjects_needed <= 1950 + 3
    # The same events from fewer subjects bring less.
    assert view.power < 0.7


def test_init_drafts_the_size_of_the_calculator(desk):
    effects = ("--rate-ratio", 0.7, "--control-events-per-year", 1.5, "--dispersion", 0.8)
    plan = desk.json("init", *effects, "--looks", 1, "--dropout-per-year", 0)["plan"]
    size = sample_size_recurrent(
        rate_ratio=0.7,
        control_rate=1.5 / 365.25,
        dispersion=0.8,
        accrual_duration=730,
        follow_up=365,
        power=0.9,
    )
    assert plan["subjects"] == pytest.approx(size.subjects, abs=1.5)
    assert plan["power"] == pytest.approx(0.9, abs=0.003)


@pytest.mark.long
def test_cgd_goes_from_its_files_through_a_correction_to_an_export(desk):
    desk.add(text_of())
    desk.run("codes", "cgd", CGD.codes)
    desk.run("ingest", "cgd", *FILES, "--as-of", CGD.closed_on)
    desk.run("run")
    for look, expected in zip(desk.looks("cgd"), EXPECTED, strict=True):
        assert (look["cutoff"], look["events"]) == (expected["cutoff"], expected["events"])
        assert [arm["events"] for arm in look["by_arm"]] == expected["events_by_arm"]
        assert [arm["exposure_days"] for arm in look["by_arm"]] == expected["exposure"]
        assert look["comparisons"][0]["z"] == pytest.approx(expected["lwyy"]["z"])

    # Between the second cutoff and the third, one subject's infection becomes six others.
    others = "".join(f"CGD-001,1989-09-1{k}\n" for k in range(6))
    more = desk.write("more.csv", FILES[0].read_text().replace("CGD-001,1989-09-05\n", others))
    receipt = desk.json("ingest", "cgd", more, "--merge", "--as-of", CGD.closed_on)
    assert (receipt["events"], receipt["new_events"], receipt["vanished_events"]) == (81, 6, 1)
    desk.run("run")
    corrections = desk.json("status", "cgd", "--closed")["corrections"]
    assert [(each["look"], each["events"]) for each in corrections] == [(3, 81)]

    desk.run("subject", "erase", "cgd", "CGD-002", "--reason", "Consent.", "--confirm")
    desk.run("trial", "export", "cgd", "--out", "all.zip")
    with zipfile.ZipFile(desk.folder / "all.zip") as archive:
        (name,) = [each for each in archive.namelist() if each.endswith("data/events.csv")]
        exported = archive.read(name).decode().splitlines()[1:]
    assert len(exported) == 81 - FILES[0].read_text().count("CGD-002")


def test_the_api_takes_the_files_together_and_no_event_as_a_single_record(desk):
    desk.add(text_of())
    with serving(desk) as site:
        sender = site.person("feed")
        address = "/api/v1/trials/cgd/feed"
        files = [("file", (path.name, path.read_bytes())) for path in FILES]
        assert sender.post(address, files=files).json()["events"] == 76
        assert "events are missing" in sender.post(address, content=CGD.feed.read_bytes()).text
        record = {"key": "k", "subject_id": "CGD-003", "event_on": "1989-05-01"}
        answer = sender.post(f"{address}/records", json=record | {"recorded_at": "2025-01-01"})
        assert "a single record cannot give" in answer.text


def test_the_inbox_waits_for_all_the_files_of_an_extract(desk):
    desk.add(text_of(looks=(100,), rest="[feed]\ninbox_marker = true"))
    inbox = desk.home / "inbox/cgd"
    inbox.mkdir(parents=True, exist_ok=True)
    names = [f"{path.stem} 1990-01-31.csv" for path in FILES]
    for path, name in zip(FILES, names, strict=True):
        shutil.copy(path, inbox / name)
    (inbox / f"{names[0]}.done").touch()
    desk.run("run")
    assert len([*inbox.glob("*.csv")]) == 3
    for name in names:
        (inbox / f"{name}.done").touch()
    desk.run("run")
    assert (desk.json("status", "cgd")["events"], [*inbox.iterdir()]) == (76, [])


def test_a_merged_list_of_subjects_is_held_until_its_events_come(desk):
    desk.add(text_of())
    options = ("--merge", "--as-of", CGD.closed_on, "--json")
    sent = [desk.attempt("ingest", "cgd", path, *options) for path in (*FILES[1:], FILES[0])]
    receipts = [json.loads(each.out) for each in sent]
    assert [each["outcome"] for each in receipts] == ["held", "held", "stored"]
    assert receipts[-1]["events"] == 76
    assert "true end is not known" not in sent[-1].out
    assert "having had none" not in sent[0].out


SUBJECTS = "subject_id,randomized_on,dropout_on\nA,1989-01-10,\nB,1989-01-10,\n"
EVENTS = "subject_id,event_on\nA,1989-02-01\n"


def merged(desk, text, *options):
    sent = desk.attempt("ingest", "cgd", desk.write("f.csv", text), "--merge", "--json", *options)
    return json.loads(sent.out)


@pytest.fixture
def begun(desk):
    desk.add(text_of())
    files = desk.write("s.csv", SUBJECTS), desk.write("e.csv", EVENTS)
    desk.run("ingest", "cgd", *files, "--as-of", "1989-03-01")
    return desk


def test_merged_events_of_a_later_date_are_held_until_their_list_comes(begun):
    later = ("--as-of", "1989-04-01")
    first = merged(begun, EVENTS + "A,1989-03-20\n", *later)
    assert first["doubts"] == [
        "Its list of subjects has not come: send that with --merge, which completes it."
    ]
    second = merged(begun, SUBJECTS + "C,1989-03-15,\n", *later)
    assert [second[key] for key in ("outcome", "subjects", "events")] == ["stored", 3, 2]
    corrected = merged(begun, EVENTS, *later, "--dry-run")
    assert not any("has not come" in each for each in corrected["doubts"])


def test_files_that_come_undated_and_unchanged_leave_nothing_held(begun):
    outcomes = [merged(begun, text)["outcome"] for text in (SUBJECTS, EVENTS)]
    assert outcomes == ["held", "repeated"]
    assert begun.dump()["held_extract"] == []
    assert "as if nobody had had one since" in str(merged(begun, SUBJECTS, "--confirm"))


def test_a_list_that_ends_at_first_events_is_known_without_its_event_on(tmp_path):
    endpoint = endpoint_of()
    bare = tmp_path / "subjects.csv"
    CGD.frame()[["subject_id", "randomized_on", "dropout_on", "last_seen_on"]].to_csv(bare)
    (note,) = endpoint.compare(cgd_pair(endpoint, "1989-11-26", (bare, FILES[0]))).notes
    assert "no end of follow-up for the 44 subjects with events" in note


def test_an_analysis_by_the_calendar_waits_for_the_events_that_single_records_lack(desk):
    looks = "[[looks]]\non = 1989-04-01\n[[looks]]\nevents = 9\n"
    desk.add(text_of(rest=looks).replace("looks = [38, 57, 76]", "planned = 9"))
    desk.codes("subject_id,arm\nA,placebo\nB,interferon\n", trial="cgd")
    files = desk.write("s.csv", SUBJECTS), desk.write("e.csv", EVENTS)
    desk.run("ingest", "cgd", *files, "--as-of", "1989-03-01")
    record = {"key": "k", "subject_id": "A", "recorded_at": "1989-04-05", "site": "1"}
    desk.run("feed", "records", "cgd", desk.write("r.json", json.dumps(record)))
    assert "an extract of 1 April 1989 or later" in desk.run("run").out
    desk.write("e.csv", EVENTS + "B,1989-03-20\n")
    desk.run("ingest", "cgd", *files, "--as-of", "1989-04-06", "--confirm")
    desk.run("run")
    assert desk.looks("cgd")[0]["events"] == 2
