"""The user's own columns, CDISC data sets, several files, and single records."""

import csv
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.trials import CGD, as_csv, day, feed, protocol, shared_data
from trialwatch.store import snapshots

DROP = "--drop-unblinding-columns"


def records(desk, trial="t"):
    with desk.installation() as here, here.reading(trial) as tx:
        return snapshots.current(tx)


@pytest.mark.parametrize("suffix", ["xpt", "json"])
def test_the_cdisc_pilot_reads_as_its_own_list_of_subjects(desk, suffix):
    folder = shared_data("cdisc_pilot")
    adtte, adsl = folder / f"adtte.{suffix}", folder / f"adsl.{suffix}"
    desk.add(protocol(endpoint='strata = ["sex"]'))
    assert "TRTP: this column reveals" in desk.refused("ingest", "t", adtte)

    assert "Send ADSL" in desk.run("ingest", "t", adtte, DROP, "--as-of", "2015-06-30").err
    view = desk.json("status", "t")
    assert (view["randomized"], view["events"]) == (254, 152)
    assert desk.json("forecast", adtte, DROP, "--events", 160)["events"] == 152

    desk.run("ingest", "t", adsl, adtte, DROP, "--as-of", "2015-07-01")
    rows = csv.DictReader((folder / "subjects.csv").read_text().splitlines())
    expected = {row.pop("subject_id"): {k: v for k, v in row.items() if v} for row in rows}
    dead = ("01-701-1211", "01-704-1445", "01-710-1083")
    for id_, subject in expected.items():
        subject["death_flag"] = "1" if id_ in dead else "0"
    assert records(desk) == expected
    assert "Xanomeline" not in repr(desk.dump())


def test_an_adtte_with_several_parameters_needs_one_named(desk):
    desk.add(protocol())
    rows = [("OS", "S1", 0, ""), ("OS", "S2", 2, "Lost to follow-up"), ("PFS", "S1", 1, "")]
    content = as_csv(
        {"USUBJID": s, "PARAMCD": p, "STARTDT": day(0), "ADT": day(5), "CNSR": c, "EVNTDESC": d}
        for p, s, c, d in rows
    )
    assert "OS, PFS. Name one" in desk.refused("ingest", "t", desk.write("adtte.csv", content))
    desk.ingest(content, day(9), "--parameter", "os")
    seen = {"randomized_on": day(0), "last_seen_on": day(5)}
    assert records(desk) == {"S1": seen | {"event_on": day(5)}, "S2": seen | {"dropout_on": day(5)}}


def test_a_users_columns_are_mapped_in_the_protocol_or_by_options(desk):
    desk.add(protocol(rest='[feed]\ncolumns = { subject_id = "Pat", randomized_on = "Start" }'))
    content = f"Pat;Start;End;Died\n01;{day(0)};{day(5)};yes\n02;{day(3)};{day(1)};No\n"
    options = ["--column", "ended_on=End", "--column", "event=Died"]
    said = desk.refused("ingest", "t", desk.write("f.csv", content), *options)
    assert "f.csv, row 3, End: 2024-01-02 is before randomized_on" in said
    desk.ingest(content.replace(day(1), day(7)), day(9), *options)
    assert {k: v.get("event_on") for k, v in records(desk).items()} == {"01": day(5), "02": None}
    desk.codes("Pat,Group\n01,placebo\n", "--column", "arm=Group")
    assert "Did you mean event_on?" in desk.refused(
        "ingest", "t", "f.csv", "--column", "event_0n=x"
    )
    assert "row 1, Gone: the header has no" in desk.refused(
        "ingest", "t", "feed.csv", "--column", "dropout_on=Gone"
    )


def test_enrollment_and_events_in_two_files_or_two_deliveries_are_one_feed(new_desk):
    table = CGD.frame().drop(columns="arm")
    enrollment = table.drop(columns="event_on").to_csv(index=False)
    first = table.dropna(subset="event_on")[["subject_id", "event_on"]]
    events = first.assign(event_on="1990-01-20").to_csv(index=False)  # a later one for each
    events += first.to_csv(index=False, header=False)
    whole, joined, merged = desks = new_desk(), new_desk(), new_desk()
    for desk in desks:
        desk.add(protocol())
    whole.ingest(CGD.feed.read_text(), CGD.closed_on)
    joined.ingest(events, CGD.closed_on, joined.write("enrollment.csv", enrollment))
    merged.ingest(enrollment, CGD.closed_on)
    assert "pass --merge" in merged.refused("ingest", "t", merged.write("e.csv", events))
    merged.ingest(events, CGD.closed_on, "--merge")
    merged.ingest(enrollment, CGD.closed_on, "--merge")
    assert records(whole) == records(joined) == records(merged)
    stray = merged.write("e.csv", events + "NEW,1990-01-01\n")
    assert "NEW is not among the enrolled" in merged.refused("ingest", "t", stray, "--merge")


def record(number, subject, **fields):
    made = f"{day(10)}T10:{number:02}:00Z"
    return {"key": f"k{number}", "subject_id": subject, "recorded_at": made, **fields}


STORY = [
    record(1, "A", randomized_on=day(0), site="1"),
    record(2, "A", event_on=day(3), event_status="pending"),
    record(3, "A", event_on=day(4), event_status="confirmed"),
    record(4, "B", randomized_on=day(1), event_on=day(2)),
    record(5, "B", event_on=None),
    record(6, "C", randomized_on=day(1)),
    record(7, "C", retract=True),
]
OUTCOME = {
    "A": {"randomized_on": day(0), "site": "1", "event_on": day(4)},
    "B": {"randomized_on": day(1)},
}


def post(desk, *posted):
    file = desk.write("records.jsonl", "\n".join(map(json.dumps, posted)))
    return desk.json("feed", "records", "t", file, "--as-of", day(10))


def test_records_give_one_result_in_any_order_and_however_often_they_come(new_desk):
    @settings(max_examples=8)
    @given(st.permutations(STORY + STORY[1:4]))
    def check(arrivals):
        desk = new_desk()
        desk.add(protocol())
        receipts = [post(desk, *arrivals[k : k + 2]) for k in range(0, len(arrivals), 2)]
        assert records(desk) == OUTCOME
        assert [sum(each[n] for each in receipts) for n in ("accepted", "repeated")] == [7, 3]
        desk.run("audit", "verify")

    check()


def test_an_event_waits_visibly_for_its_subject_and_a_key_means_one_record(desk):
    desk.add(protocol())
    assert [*post(desk, STORY[2])["waiting"]] == ["A"]
    assert "A: randomized_on is blank" in desk.json("trial", "list")[0]["attention"][0]
    post(desk, STORY[0])
    assert desk.json("trial", "list")[0]["attention"] == []
    other = desk.write("other.json", json.dumps([STORY[0] | {"site": "2"}]))
    assert "k1 was used before" in desk.refused("feed", "records", "t", other)


def test_records_build_on_the_last_extract_which_supersedes_older_ones(desk):
    desk.add(protocol())
    desk.ingest(feed([None, None]), day(9))
    old = record(1, "S0", event_on=day(2)) | {"recorded_at": day(5)}
    assert post(desk, old, record(2, "S1", event_on=day(3)))["superseded"] == 1
    assert [each.get("event_on") for each in records(desk).values()] == [None, day(3)]
