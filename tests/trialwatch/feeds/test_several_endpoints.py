"""Reading the data of a protocol that names its endpoints and populations."""

import csv
import io
from datetime import date

import pandas as pd
import pytest

from tests.support.several_endpoints import ADTTE, FLAT, UDCA, UDCA_ADTTE, lung
from trialwatch.designs import read_protocol
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, frame_of, read_feed
from trialwatch.feeds.backdating import known_on
from trialwatch.feeds.endpoint_fields import record_of
from trialwatch.feeds.extract import changes
from trialwatch.feeds.frame import members, unclassified
from trialwatch.protocol.feed import ReadingOptions

AS_OF = date(2024, 12, 31)
ORR = '[endpoints.orr]\nkind = "binary"\nparameter = "CRSP"'
HIGH = '[populations.high]\nwhere = { pdl1 = ["High", 1] }'
EXPECTED = {
    "S1": {
        "randomized_on": "2024-01-10",
        "pfs_event_on": "2024-03-01",
        "pfs_last_seen_on": "2024-03-01",
        "os_event_on": "2024-06-01",
        "os_last_seen_on": "2024-06-01",
    },
    "S2": {
        "randomized_on": "2024-01-20",
        "pfs_last_seen_on": "2024-04-15",
        "os_last_seen_on": "2024-09-30",
    },
}


def parsed(text):
    return read_protocol(text.encode(), "protocol.toml")


def read(*files, protocol=None, earlier=None, as_of=AS_OF, **options):
    layout = FeedLayout.of(parsed(protocol or lung()), ReadingOptions(**options))
    named = [(content.encode(), f"{k}.csv") for k, content in enumerate(files, 1)]
    return read_feed(named, layout, as_of, earlier)


def refusal(*files, **options):
    with pytest.raises(InputError) as error:
        read(*files, **options)
    return str(error.value)


def said(feed):
    return " ".join(feed.remarks.sentences())


def with_column(content, title, *cells):
    lines = content.splitlines()
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, (title, *cells), strict=True))


def without(content, *words):
    lines = content.splitlines(keepends=True)
    return "".join(line for line in lines if not any(word in line for word in words))


def test_each_endpoint_of_a_real_adtte_reads_as_it_does_alone():
    content = UDCA_ADTTE.read_text()
    feed = read(content, protocol=UDCA)
    subjects = frame_of(feed.records, parsed(UDCA))
    assert subjects[["FAIL: event_on", "HISTO: event_on"]].count().tolist() == [72, 20]
    for row in csv.DictReader(io.StringIO(content)):
        if row["PARAMCD"] != "DTHTX":
            record = record_of(feed.records[row["USUBJID"]], row["PARAMCD"])
            assert record["last_seen_on"] == row["ADT"]
            assert record.get("event_on") == (row["ADT"] if row["CNSR"] == "0" else None)
    assert "does not name their parameter (DTHTX): 170." in said(feed)
    assert not feed.remarks.merged and feed.last_day == date(1993, 6, 30)


def test_adtte_a_flat_file_and_a_file_for_each_endpoint_give_the_same_records():
    assert read(ADTTE).records == EXPECTED
    assert read(FLAT).records == EXPECTED
    assert read(without(ADTTE, "OS"), without(ADTTE, "PFS")).records == EXPECTED
    theirs = FLAT.replace("os_ended_on", "End").replace("os_censored", "Alive")
    mapping = {"os_ended_on": "End", "os_censored": "Alive"}
    assert read(theirs, columns=mapping).records == EXPECTED


def test_a_flag_may_be_in_exponent_notation():
    content = ADTTE.replace(",0\n", ",0.00E+00\n").replace(",1\n", ",1.000000e+00\n")
    assert read(content).records == EXPECTED
    assert "CNSR of OS: must be 1 or 0" in refusal(content.replace("e+00", "e-01"))


def test_one_date_settles_the_order_of_every_endpoints_dates():
    content = (
        "subject_id,randomized_on,pfs_event_on,os_event_on\nS1,01/01/2024,25/03/2024,03/04/2024"
    )
    assert read(content).records["S1"]["os_event_on"] == "2024-04-03"


def test_two_endpoints_may_share_a_parameter():
    protocol = lung('[endpoints.early]\nkind = "survival"\nparameter = "os"')
    assert read(ADTTE, protocol=protocol).records["S1"]["early_event_on"] == "2024-06-01"


def test_a_single_endpoint_table_may_name_its_parameter():
    protocol = (
        'id = "t"\narms = ["control", "active"]\n[endpoint]\nkind = "survival"\nparameter = "os"\n'
        '[design]\nlooks = [100]\nefficacy = "spending-obrien-fleming"'
    )
    assert read(ADTTE, protocol=protocol).records["S1"]["event_on"] == "2024-06-01"
    chosen = read(ADTTE, protocol=protocol, parameter="PFS")
    assert chosen.records["S1"]["event_on"] == "2024-03-01"


def test_the_only_named_endpoint_may_have_plain_columns():
    protocol = lung().replace('[endpoints.pfs]\nkind = "survival"\nincludes = ["os"]\n', "")
    content = "subject_id,randomized_on,event_on\nS1,2024-01-10,2024-06-01\n"
    expected = {"S1": {"randomized_on": "2024-01-10", "os_event_on": "2024-06-01"}}
    assert read(content, protocol=protocol).records == expected
    mapped = read(
        content.replace("event_on", "Died"), protocol=protocol, columns={"event_on": "Died"}
    )
    assert mapped.records == expected


@pytest.mark.parametrize(
    ("responses", "columns"),
    [
        ("subject_id,orr_outcome,orr_outcome_on\nS1,yes,2024-02-20\n", {}),
        ("USUBJID,PARAMCD,AVAL,AVALC,ADT\nS1,CRSP,2,Y,2024-02-20\nS1,BOR,2,PR,2024-02-21\n", {}),
        ("USUBJID,PARAMCD,AVAL,AVALC,ADT\nS1,CRSP,1,NA,2024-02-20\n", {}),
        ("USUBJID,PARAMCD,RESP,ADT\nS1,CRSP,1,2024-02-20\n", {"outcome": "RESP"}),
        (
            "USUBJID,PARAMCD,RESP,ADT\nS1,CRSP,1,2024-02-20\n",
            {"orr_outcome": "RESP", "orr_outcome_on": "ADT"},
        ),
    ],
)
def test_responses_come_in_a_file_of_their_own(responses, columns):
    records = read(responses, ADTTE, protocol=lung(ORR), columns=columns).records
    response = {"orr_outcome": "1", "orr_outcome_on": "2024-02-20"}
    assert records == EXPECTED | {"S1": EXPECTED["S1"] | response}


def test_a_measurement_is_not_guessed_where_a_data_set_has_two():
    protocol = lung('[endpoints.fev]\nkind = "continuous"')
    content = "USUBJID,PARAMCD,AVAL,CHG,ADT\nS1,FEV,2.5,0.25,2024-02-20\n"
    assert "2.csv, row 1, fev_outcome: the header" in refusal(ADTTE, content, protocol=protocol)
    feed = read(ADTTE, content, protocol=protocol, columns={"fev_outcome": "CHG"})
    assert feed.records["S1"]["fev_outcome"] == "0.25"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (without(ADTTE, "PFS"), "PARAMCD: no row has PFS, the parameter of the endpoint pfs."),
        (ADTTE.replace("PFS", "PFSINV"), "If it is one of PFSINV, set parameter"),
        (without(ADTTE, "S2,OS"), "these subjects have no row of OS: S2."),
        (ADTTE.replace("PFS", "A").replace("OS", "B"), "none of the endpoints' parameters"),
        (without(ADTTE, "S1", "S2"), "has no rows"),
        (ADTTE.replace("S2,OS", "S2,\x1b[31mOS"), "row 5, PARAMCD: must be at most 200 visible"),
        (ADTTE.replace("S2,OS", "S2,"), "row 5, PARAMCD: is blank"),
        (
            ADTTE.replace("S2,OS", "S2,PFS"),
            "row 5, USUBJID: S2 is a duplicate of the subject in row 4",
        ),
        (ADTTE.replace("2024-03-01", "2024-01-01"), "row 2, ADT of PFS: 2024-01-01 is before"),
        (ADTTE.replace("2024-09-30", "2025-09-30"), "row 5, ADT of OS: 2025-09-30 is after"),
        (ADTTE.replace("2024-04-15,1", "2024-04-15,"), "row 4, CNSR of PFS: is blank"),
        (ADTTE.replace("2024-04-15", ""), "row 4, ADT of PFS: is blank"),
        (ADTTE.replace("OS,2024-01-20", "OS,2024-01-21"), "row 5, STARTDT: differs"),
        (with_column(ADTTE, "TRTP", *"abab"), "TRTP: this column reveals"),
        (
            "USUBJID,STARTDT,ADT,CNSR\nS1,2024-01-10,2024-03-01,0",
            "ADT: does not say which endpoint",
        ),
        (FLAT.replace("pfs_ended_on", "pfs_end"), "row 1, pfs_event_on: the header has no such"),
        (FLAT.replace("pfs_event", "progressed"), "pfs_event: the header has no such column"),
        (FLAT.replace("2024-06-01", "2023-06-01"), "row 2, os_ended_on: 2023-06-01 is before"),
        (with_column(FLAT, "event_on", "", ""), "map it as pfs_event_on or os_event_on"),
        (with_column(FLAT, "event_status", "pending", ""), "pfs_event_status or os_event_status"),
        (
            with_column(FLAT, "os_event_status", "confirmed", "pending"),
            "row 3, os_event_status: is pending, but there is no os_event_on.",
        ),
    ],
    ids=lambda text: "" if "\n" in text else text,
)
def test_a_fault_is_named_by_its_row_column_and_endpoint(content, message):
    assert message in refusal(content)


def test_the_files_of_two_endpoints_must_agree_on_subjects_and_randomization():
    pfs = without(ADTTE, "OS")
    os = without(ADTTE, "PFS")
    assert "no row of PFS: S2" in refusal(without(pfs, "S2"), os)
    assert "STARTDT: differs" in refusal(pfs, os.replace("2024-01-20", "2024-01-21"))


def test_no_parameter_can_be_chosen():
    assert "Leave out --parameter" in refusal(ADTTE, parameter="OS")


def test_a_shared_date_never_moves_an_endpoints_own_end_of_follow_up():
    content = (
        "subject_id,randomized_on,pfs_event_on,os_event_on,"
        "pfs_last_seen_on,os_dropout_on,dropout_on,last_seen_on\n"
        "S1,2024-01-10,,,2024-03-01,,2024-05-01,\n"
        "S2,2024-01-10,,,,2024-08-01,,2024-06-01\n"
    )
    subjects = frame_of(read(content).records, parsed(lung()))

    def ends(endpoint):
        days = subjects[f"{endpoint}: dropout_on"].fillna(subjects[f"{endpoint}: last_seen_on"])
        return days.dt.strftime("%m-%d").tolist()

    assert ends("pfs") == ["03-01", "06-01"]
    assert ends("os") == ["05-01", "08-01"]


def test_adsl_makes_dropouts_and_deaths_and_a_rows_words_only_its_own_dropout():
    adsl = (
        "USUBJID,RANDDT,EOSSTT,EOSDT,DTHDT,AGE\n"
        "S1,2024-01-10,DISCONTINUED,2024-06-01,2024-06-01,61\n"
        "S2,2024-01-20,DISCONTINUED,2024-10-05,,72\n"
    )
    assert read(adsl, ADTTE).records == {
        "S1": EXPECTED["S1"] | {"death_flag": "1", "died_on": "2024-06-01"},
        "S2": EXPECTED["S2"]
        | {"death_flag": "0", "pfs_dropout_on": "2024-04-15", "os_dropout_on": "2024-09-30"},
    }
    described = with_column(ADTTE, "EVNTDESC", "", "", "Withdrew from scans", "Alive")
    assert read(described).records["S2"] == EXPECTED["S2"] | {"pfs_dropout_on": "2024-04-15"}


def test_a_status_in_adtte_is_its_rows_and_a_merged_endpoint_leaves_the_others():
    content = with_column(ADTTE, "event_status", "pending", "confirmed", "", "")
    earlier = read(content).records
    assert earlier["S1"] == EXPECTED["S1"] | {"pfs_event_status": "pending"}

    later = without(ADTTE, "PFS").replace("2024-09-30,1", "2024-11-30,0")
    death = {"os_event_on": "2024-11-30", "os_last_seen_on": "2024-11-30"}
    assert read(later, earlier=earlier).records == earlier | {"S2": earlier["S2"] | death}
    assert read(without(ADTTE, "OS"), earlier=earlier).records == EXPECTED
    assert "has data of the endpoint pfs" in said(read(later, earlier={}))


def test_a_death_that_the_including_endpoint_lacks_is_warned_of():
    assert "includes" not in said(read(ADTTE))
    for content in (ADTTE.replace("2024-03-01,0", "2024-03-01,1"), ADTTE.replace("03-01", "06-02")):
        assert "has no event of pfs on or before it: S1." in said(read(content))


def test_populations_match_in_any_case_and_blanks_and_misspellings_are_warned_of():
    def flat(*values):
        rows = [f"S{k},2024-01-10,,,{value}" for k, value in enumerate(values)]
        return "\n".join(["subject_id,randomized_on,pfs_event_on,os_event_on,PDL1", *rows])

    protocol = lung(HIGH)
    feed = read(flat("HIGH", "1.0", "low", ""), protocol=protocol)
    subjects = frame_of(feed.records, parsed(protocol))
    assert members(subjects, "high").tolist() == [True, True, False, False]
    assert unclassified(subjects, "high").tolist() == [False, False, False, True]
    assert feed.remarks.warnings == [
        "The population high leaves out 1 subject whose pdl1 is blank: S3."
    ]

    warning = (
        "lists High for pdl1, which no subject has. Is it misspelled? The values are 1 (1), hi (2)."
    )
    assert warning in said(read(flat("hi", "hi", "1"), protocol=protocol))
    assert "pdl1: the header has no such column" in refusal(FLAT, protocol=protocol)
    as_text = parsed(protocol.replace(", 1]", ', "1.0"]'))
    assert members(frame_of(feed.records, as_text), "high")[1]


def test_backdating_takes_each_endpoint_back_by_itself():
    records = read(with_column(FLAT, "dropout_on", "", "2024-10-05")).records
    subjects = frame_of(known_on(records, date(2024, 5, 1), ["pfs", "os"]), parsed(lung()))
    names = [
        f"{each}: {field}"
        for each in ("pfs", "os")
        for field in ("event_on", "dropout_on", "last_seen_on")
    ]
    assert subjects[names].stack().dropna().to_dict() == {
        ("S1", "pfs: event_on"): pd.Timestamp("2024-03-01"),
        ("S1", "pfs: last_seen_on"): pd.Timestamp("2024-03-01"),
        ("S2", "pfs: dropout_on"): pd.Timestamp("2024-04-15"),
        ("S2", "pfs: last_seen_on"): pd.Timestamp("2024-04-15"),
    }


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({}, None),
        ({"CNSR": "1"}, "It lacks 20 of the last one's 20 events of HISTO"),
        ({"ADT": "1993-06-29"}, "It changes HISTO_event_on for 20 of the 20 subjects"),
        ({"CNSR": "0"}, "Endpoint HISTO: It has 150 new events"),
    ],
)
def test_an_extract_is_doubted_for_any_one_endpoint(change, doubt):
    table = pd.read_csv(UDCA_ADTTE, dtype=str)
    before = read(table.to_csv(index=False), protocol=UDCA).records
    for column, value in change.items():
        table.loc[table["PARAMCD"] == "HISTO", column] = value
    after = read(table.to_csv(index=False), protocol=UDCA).records
    doubts = list(changes.doubts(before, after, date(1993, 6, 30), date(1993, 7, 7), parsed(UDCA)))
    assert [each[: len(doubt or "")] for each in doubts] == ([doubt] if doubt else [])
