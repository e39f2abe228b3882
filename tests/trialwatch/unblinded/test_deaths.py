"""Deaths by any source, counts that the data cannot give, and the adverse events' own date."""

import json
from datetime import date

import pytest

from tests.support.cases import play
from tests.support.trials import as_csv, codes, day, feed, protocol, shared_data
from trialwatch.store import snapshots

DROP = "--drop-unblinding-columns"
RULE = '[[safety]]\non = "deaths"\nat_least = 1\n'
XANOMELINE = ("Placebo", "Xanomeline Low Dose", "Xanomeline High Dose")


def subjects(**columns):
    """S0 on placebo and S1 on active, with these cells for S1."""
    plain = {"randomized_on": day(0), "event_on": ""}
    return as_csv(
        [
            {"subject_id": "S0"} | plain | dict.fromkeys(columns, ""),
            {"subject_id": "S1"} | plain | columns,
        ]
    )


def send(desk, *options, **columns):
    row = {"subject_id": "S1", "term": "Sepsis", "date": day(2), "serious": "Y"} | columns
    return desk.json("feed", "adverse-events", "t", desk.write("ae.csv", as_csv([row])), *options)


def by_arm(desk):
    desk.run("run")
    tables = desk.json("status", "t", "--closed")["safety_by_arm"]
    return [{row["name"]: row["subjects"] for row in each["categories"]} for each in tables]


@pytest.fixture
def trial(desk, plain_reports):
    desk.add(protocol(rest=RULE))
    desk.codes(codes([0, 1]))
    return desk


def test_a_fatal_adverse_event_is_a_death_and_meets_the_rule(desk, plain_reports):
    assert "safety.signal" in play(desk, "feeds/fatal-ae-not-a-death")[-1].out
    assert by_arm(desk)[0]["deaths"] == [0, 1]


@pytest.mark.parametrize(
    "columns",
    [
        {"DTHFL": "Y"},
        {"DTHDT": day(5)},
        {"DTHDT": "", "DTHDTC": "2024-01"},
        {"died_on": day(5)},
        {"DCDECOD": "DEATH", "EOSDT": day(5)},
        {"dropout_on": day(5), "dropout_reason": "Died"},
    ],
)
def test_a_death_in_the_extract_counts_without_any_adverse_events(trial, columns):
    assert "deaths 1" in trial.ingest(subjects(**columns), day(9)).out
    assert by_arm(trial) == [{"any": None, "serious": None, "severe": None, "deaths": [0, 1]}]
    assert "safety.signal" in trial.run("alerts", "list", "t", "--closed").out


@pytest.mark.parametrize(
    ("columns", "deaths"),
    [
        ({"AESDTH": "Y"}, 1),
        ({"AEOUT": "Fatal"}, 1),
        ({"AETOXGR": "5"}, 1),
        ({"AETOXGR": "", "AESEV": "FATAL"}, 1),
        ({"DTHFL": "Y"}, 1),
        ({"AESDTH": "Y", "date": day(-3)}, 1),
        ({"AESDTH": "Y", "date": ""}, 1),
        ({"AESDTH": "N"}, 0),
        ({"AEOUT": "RECOVERED/RESOLVED"}, 0),
        ({"grade": "2"}, 0),
        ({"AESEV": "SEVERE"}, None),
        ({"AEOUT": "1"}, None),
        ({"grade": ""}, None),
    ],
)
def test_what_a_list_of_adverse_events_says_of_deaths(trial, columns, deaths):
    trial.ingest(subjects(), day(9))
    assert send(trial, **columns)["deaths"] == deaths
    assert trial.json("status", "t")["safety"]["categories"][3]["subjects"] == deaths


def test_a_death_by_every_source_counts_once(trial):
    trial.ingest(subjects(DTHFL="Y", DTHDT=day(5)), day(9))
    assert send(trial, AESDTH="Y", AEOUT="FATAL", grade=5)["deaths"] == 1
    assert by_arm(trial)[0]["deaths"] == [0, 1]


def test_single_records_report_and_take_back_a_death(trial):
    trial.ingest(subjects(), day(9))
    story = [({"died_on": day(5)}, 1), ({"site": "a"}, 1), ({"died_on": None}, 0)]
    for k, (fields, deaths) in enumerate(story):
        record = {"key": f"k{k}", "subject_id": "S1", "recorded_at": day(10 + k), **fields}
        file = trial.write("r.json", json.dumps([record]))
        assert trial.json("feed", "records", "t", file)["deaths"] == deaths


def test_a_count_that_the_data_cannot_give_is_not_zero_and_its_rule_warns(desk):
    desk.add(protocol(rest=RULE + RULE.replace("deaths", "severe")))
    desk.codes(codes([0, 1]))
    desk.ingest(subjects(), day(9))
    warning = "The safety rule on deaths cannot be checked"
    assert warning in desk.run("status", "t").out
    assert len(send(desk)["warnings"]) == 2
    assert by_arm(desk) == [{"any": [0, 1], "serious": [0, 1], "severe": None, "deaths": None}]
    assert warning in desk.run("status", "t", "--closed").out
    for options, cells in (([], 2), (["--closed"], 4)):
        desk.run("report", "t", *options, "--out", "report.html")
        page = (desk.folder / "report.html").read_text()
        assert warning in page and page.count(">not reported<") == cells


def test_an_old_list_keeps_its_date_and_its_denominators(desk, plain_reports):
    desk.add(protocol(rest=RULE))
    desk.codes(codes([0, 1] * 3))
    desk.ingest(feed([None] * 2), day(9))
    send(desk, "--as-of", day(9), grade=3)
    later = [
        {"subject_id": f"S{k}", "randomized_on": day(20 * (k > 1)), "DTHFL": "Y" * (k == 5)}
        for k in range(6)
    ]
    desk.ingest(as_csv(later), day(30))
    desk.run("run")
    view = desk.json("status", "t", "--closed")
    (table,) = view["safety_by_arm"]
    assert (table["as_of"], table["randomized"], view["safety"]["randomized"]) == (
        day(9),
        [1, 1],
        2,
    )
    deaths = table["categories"][3]
    assert (deaths["as_of"], deaths["subjects"], deaths["randomized"]) == (day(30), [0, 1], [3, 3])
    assert "Deaths: 1 of 3 on active" in desk.run("alerts", "list", "t", "--closed").out

    assert send(desk, grade=3)["as_of"] == day(9)  # the same list, with no date vouched for
    send(desk, "--as-of", day(30), grade=3)
    desk.run("run")
    assert desk.json("status", "t", "--closed")["safety_by_arm"][0]["randomized"] == [3, 3]
    desk.run("audit", "verify")


def test_an_older_list_that_differs_needs_confirming(trial):
    trial.ingest(subjects(), day(9))
    send(trial, "--as-of", day(9))
    file = trial.write("old.csv", f"subject_id,term,date,serious\nS0,Rash,{day(1)},N\n")
    said = trial.refused("feed", "adverse-events", "t", file, "--as-of", day(5))
    assert "older than the last list" in said


def test_events_come_back_with_a_subject_whom_an_extract_had_lost(trial):
    trial.ingest(feed([None] * 2), day(9))
    send(trial, grade=5)
    assert "vanish with them: S1" in trial.ingest(feed([None]), day(10)).err
    assert "serious adverse events 1, deaths 1" in trial.ingest(feed([None] * 2), day(11)).out


def test_a_list_that_the_first_release_stored_is_dated_by_its_snapshot(trial):
    trial.ingest(feed([None] * 2), day(9))
    with trial.installation() as here, here.writing("t") as tx:
        records = dict(snapshots.current(tx))
        records["S1"] |= {"adverse_events": json.dumps([[day(2), "Sepsis", True, 5]])}
        snapshots.append(tx, records, date.fromisoformat(day(9)), incremental=True)
    trial.ingest(feed([None] * 2) + f"S2,{day(20)},\n", day(30))
    safety = trial.json("status", "t")["safety"]
    assert (safety["as_of"], safety["randomized"]) == (day(9), 2)
    assert [row["subjects"] for row in safety["categories"]] == [1, 1, 1, 1]


def test_a_replay_signals_a_death_when_it_happens(desk, plain_reports):
    files = desk.write("p.toml", protocol(rest=RULE)), desk.write("f", subjects(DTHDT=day(20)))
    past = desk.json("replay", *files, "--codes", desk.write("c", codes([0, 1])), "--every", 5)
    signals = [each for each in past["alerts"] if each["notice"]["type"] == "safety.signal"]
    assert [each["raised_on"] for each in signals] == [day(20)]


@pytest.mark.parametrize("suffix", ["json", pytest.param("xpt", marks=pytest.mark.long)])
def test_the_cdisc_pilot_goes_from_its_files_to_a_report_of_its_three_deaths(desk, hooks, suffix):
    folder = shared_data("cdisc_pilot")
    adsl, adtte, adae = folder / f"adsl.{suffix}", folder / f"adtte.{suffix}", folder / "adae.json"
    desk.add(protocol(arms=XANOMELINE, looks=[200], rest=RULE + hooks.recipient("closed")))
    desk.run("codes", "t", adsl)
    receipt = desk.json("ingest", "t", adtte, adsl, DROP)
    assert [receipt[key] for key in ("subjects", "events", "dropouts", "deaths")] == [
        254,
        152,
        58,
        3,
    ]
    assert DROP in desk.refused("feed", "adverse-events", "t", adae)
    receipt = desk.json("feed", "adverse-events", "t", adae, DROP)
    assert (receipt["undated"], receipt["serious_events"], receipt["deaths"]) == (11, 3, 3)
    assert receipt["events"] + receipt["left_out"][0]["rows"] == 1191

    assert [each["deaths"] for each in by_arm(desk)] == [[2, 1], [2, 0]]
    (signal,) = hooks.received("closed", "safety.signal")
    assert (signal["data"]["on"], signal["data"]["arm"]) == ("deaths", XANOMELINE[1])
    desk.run("report", "t", "--closed", "--out", "closed.html")
    report = (desk.folder / "closed.html").read_text()
    assert "Deaths: 1 of 84 on Xanomeline Low Dose, against 2 of 86 on Placebo" in report


def test_sdtm_and_adam_agree_on_the_same_trial(desk):
    folder = shared_data("pharmaverse")
    desk.add(protocol(arms=XANOMELINE))
    for others in (["adsl.csv"], ["ds.csv"], ["ds.csv", "dm.csv"]):
        files = [folder / name for name in ("adtte_onco.csv", *others)]
        receipt = desk.json("ingest", "t", *files, DROP, "--parameter", "OS", "--dry-run")
        # Of the 144 who discontinued, the three who died had the event.
        assert [receipt[key] for key in ("subjects", "dropouts", "deaths")] == [254, 141, 3]
