"""Each way in, for a protocol that names its endpoints."""

import json

import pandas as pd

from tests.support.several_endpoints import ADTTE, FLAT, lung
from trialwatch.blinded import protocols
from trialwatch.blinded.reporting_delay import with_report_days
from trialwatch.feeds.frame import frame_of, with_endpoint
from trialwatch.store import snapshots


def counts(receipt, *keys):
    return {each["name"]: tuple(each[key] for key in keys) for each in receipt["endpoints"]}


def post(desk, *records, attempt=False):
    lines = [
        json.dumps({"key": str(each), "recorded_at": "2025-01-02T09:00Z"} | each)
        for each in records
    ]
    words = ("feed", "records", "t", desk.write("records.jsonl", "\n".join(lines)))
    return desk.refused(*words) if attempt else desk.json(*words)


def test_the_receipt_counts_each_endpoint_and_the_delay_is_learned_for_each(desk):
    desk.add(lung())
    said = desk.ingest(ADTTE, "2024-10-01").out
    assert "events of os: 1 new, 0 changed, 0 vanished" in said
    assert "In all: events of pfs 1, events of os 1," in said

    progressed = ADTTE.replace("2024-04-15,1", "2024-04-15,0")
    receipt = json.loads(desk.ingest(progressed, "2024-11-01", "--json").out)
    assert counts(receipt, "events", "new") == {"pfs": (2, 1), "os": (1, 0)}
    assert (receipt["events"], receipt["new_events"]) == (2, 1)

    desk.ingest(progressed.replace("2024-09-30,1", "2024-09-30,0"), "2024-12-01")
    with desk.installation() as here, here.reading("t") as tx:
        subjects = frame_of(snapshots.current(tx), protocols.current(tx)[0])
        for name, days in (
            ("pfs", ["2024-10-01", "2024-11-01"]),
            ("os", ["2024-11-01", "2024-12-01"]),
        ):
            found = with_report_days(tx, with_endpoint(subjects, name), 3, "event_on", name)
            assert found.loc["S2", ["unreported_on", "reported_on"]].tolist() == [
                *map(pd.Timestamp, days)
            ]


def test_a_single_record_changes_only_the_endpoint_that_it_names(desk):
    desk.add(lung())
    desk.ingest(FLAT, "2024-10-01")
    receipt = post(
        desk,
        {"subject_id": "S2", "os_event_on": "2024-12-01"},
        {"subject_id": "S1", "pfs_event_status": "pending"},
    )
    assert counts(receipt, "events", "new", "changed") == {"pfs": (0, 0, 1), "os": (2, 1, 0)}
    assert "no event of pfs on or before it: S2" in receipt["warnings"][0]

    receipt = post(
        desk,
        {"subject_id": "S2", "PARAMCD": "PFS", "ended_on": "2024-12-01", "event": 1},
        {"subject_id": "S1", "PARAMCD": "OS", "event_status": "refuted"},
    )
    assert counts(receipt, "events", "new", "changed") == {"pfs": (1, 1, 0), "os": (1, 0, 1)}

    message = post(desk, {"subject_id": "S1", "event_on": "2024-12-01"}, attempt=True)
    assert "pfs_event_on or os_event_on" in message


def test_the_inbox_takes_one_endpoint_at_a_time_where_files_are_merged(desk, plain_reports):
    desk.add(lung("[feed]\ninbox_quiet_seconds = 0\nmerge = true"))
    inbox = desk.home / "inbox/t"
    inbox.mkdir(parents=True, exist_ok=True)
    header, *rows = ADTTE.splitlines()
    (inbox / "pfs 2024-10-01.csv").write_text("\n".join([header, *rows[::2]]))
    (inbox / "os 2024-10-02.csv").write_text("\n".join([header, *rows[1::2]]))
    said = desk.run("run").out
    assert "events of pfs 1, events of os 0" in said and "events of pfs 1, events of os 1" in said
