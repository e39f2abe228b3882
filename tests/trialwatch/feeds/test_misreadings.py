"""Files that could be read wrongly in silence."""

import json
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import formats
from tests.support.cases import lay_out, play
from tests.support.trials import as_csv, day, feed, outcomes, protocol
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, read_feed
from trialwatch.feeds.adverse_events.reading import read_adverse_events
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.store import snapshots

END = date(2024, 12, 31)
ADTTE = (
    "USUBJID,PARAMCD,STARTDT,ADT,CNSR\n"
    "S1,OS,2024-01-15,2024-03-20,1\nS2,OS,2024-01-16,2024-04-21,0\n"
)


def stored(desk):
    with desk.installation() as here, here.reading("t") as tx:
        return snapshots.current(tx)


def read(*texts, strata=(), kind="survival", **options):
    files = [(text.encode(), f"f{k}.csv") for k, text in enumerate(texts)]
    reading = ReadingOptions(**options)
    recorded_as = {"survival": "event", "binary": "flag", "continuous": "number"}[kind]
    layout = FeedLayout(
        strata, reading=reading, recorded_as=recorded_as, endpoint_kind=kind, options=reading
    )
    return read_feed(files, layout, END)


def refusal(desk, case, step):
    """The message for one of a case's commands, after those before it."""
    play(desk, case, step)
    return desk.refused(*lay_out(desk, case)[step])


def post(desk, *options, **fields):
    record = {"key": str(fields), "recorded_at": f"{day(20)}T10:00:00Z", **fields}
    file = desk.write("r.json", json.dumps([record]))
    return desk.attempt("feed", "records", "t", file, "--as-of", day(20), *options)


def test_the_parameter_is_chosen_whatever_else_is_mapped(desk):
    receipt = play(desk, "feeds/parameter-ignored")[-1].out
    assert [each.get("event_on") for each in stored(desk).values()] == [None, "2024-08-21"]
    assert "Rows left out, as they are of another parameter: 2." in receipt


def test_parameters_in_two_files_are_not_mixed():
    other = ADTTE.replace("OS", "PFS").replace(",1\n", ",0\n")
    with pytest.raises(InputError, match="has the parameters OS, PFS"):
        read(ADTTE, other)
    assert read(other, ADTTE, parameter="OS").records == read(ADTTE).records


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--parameter", "OS"], "has no PARAMCD column"),
        (["--column", "site=Center"], "Center: the header has no such column"),
        (["--column", "period=site"], "mapped to period, which this kind of file does not have"),
        (["--column", "site=a", "--column", "site=b"], "site is mapped twice"),
    ],
)
def test_every_command_refuses_an_option_that_it_would_not_use(desk, options, message):
    desk.add(protocol())
    file = desk.write("f.csv", f"subject_id,randomized_on,event_on,site\nS1,{day(0)},,a\n")
    assert message in desk.refused("ingest", "t", file, *options)
    assert message in desk.refused("forecast", file, "--events", 1, *options)
    assert message in post(desk, *options, subject_id="S1", site="a").err


def test_a_mapping_that_is_not_read_is_refused(desk):
    assert "died: is mapped to event, but would not be read" in refusal(
        desk, "feeds/mapping-ignored", 1
    )
    desk.ingest(feed([None] * 3), day(300))
    said = desk.refused(*lay_out(desk, "feeds/mapping-ignored")[2])
    assert "ae_grde: the header has no such column" in said and "Did you mean ae_grade?" in said
    codes = desk.write("c.csv", "subject_id,arm\nS1,active\n")
    assert "Phase: the header" in desk.refused("codes", "t", codes, "--column", "period=Phase")


def test_the_protocols_mapping_serves_each_kind_of_file(desk):
    columns = 'subject_id = "Pat", event_on = "Died", arm = "Group", date = "Died", grade = "Tox"'
    desk.add(protocol(rest=f"[feed]\ncolumns = {{ {columns} }}"))
    desk.ingest(f"Pat,randomized_on,Died\nS1,{day(0)},{day(3)}\n", day(9))
    desk.codes("subject_id,Group\nS1,active\n")
    events = f"Pat,term,Died,serious,Tox\nS1,Rash,{day(2)},no,5\n"
    assert desk.json("feed", "adverse-events", "t", desk.write("ae", events))["deaths"] == 1
    ungraded = desk.write("ae", events.replace("Tox", "Toxicity"))
    assert "Tox: the header has no" in desk.refused("feed", "adverse-events", "t", ungraded)


def test_a_replay_gives_each_file_its_own_mapping(desk, plain_reports):
    files = [desk.write("p.toml", protocol()), desk.write("f.csv", feed([1, 2, 3, 4, None, None]))]
    rows = ({"subject_id": f"S{k}", "Group": ("placebo", "active")[k % 2]} for k in range(6))
    words = ["replay", *files, "--codes", desk.write("c", as_csv(rows)), "--column", "arm=Group"]
    assert desk.json(*words)["closed"]["looks"][0]["events"] == 4
    assert "is mapped to grade" in desk.refused(*words, "--column", "grade=Tox")


@pytest.mark.parametrize("flag", ["event\n0", "CNSR\n1"])
def test_an_event_date_beside_a_flag_that_denies_it_is_refused(flag):
    title, value = flag.split()
    with pytest.raises(InputError, match="row 2, event_on: is given, but"):
        read(f"subject_id,randomized_on,event_on,{title}\nS1,{day(0)},{day(5)},{value}\n")


def test_a_blank_end_of_follow_up_is_refused(desk):
    said = refusal(desk, "feeds/blank-end-date", 2)
    assert "row 3, ADT: is blank" in said and "row 5, ADT: is blank" in said
    posted = post(desk, subject_id="U1", randomized_on=day(0), ended_on=None, event=0)
    assert "ended_on: is blank" in posted.err


def test_so_is_one_without_a_flag_or_a_row_unless_another_date_ends_it():
    subjects = f"subject_id,enrolled_on,randomized_on,dropout_on\nA,,{day(0)},{day(4)}\n"
    subjects += f"B,{day(0)},,\nC,,{day(0)},\n"
    for rows in ("C,,\n", "A,,0\n"):
        with pytest.raises(InputError, match=r"^f1.csv, [^\n]*ended_on: [^\n]*is blank[^\n]*$"):
            read(subjects, f"subject_id,ended_on,event\n{rows}")
    found = read(subjects, f"subject_id,ended_on,event,last_seen_on\nC,{day(7)},0,\n")
    assert found.records["C"]["last_seen_on"] == day(7)


def test_a_dropout_is_found_in_whichever_file_tells_of_it(desk):
    add, *deliveries = lay_out(desk, "feeds/dropouts-lost-third-file")
    desk.run(*add)
    for words in deliveries:
        assert desk.json(*words)["dropouts"] == 1
        assert stored(desk)["S1"]["dropout_on"] == "2024-03-20"


def test_words_for_staying_make_no_dropout(desk):
    assert "dropouts 0" in play(desk, "feeds/dropouts-invented")[-1].out


@pytest.mark.parametrize(
    ("title", "word", "left"),
    [
        ("EVNTDESC", "Alive; treatment discontinued", False),
        ("EVNTDESC", "Discontinued study drug, in follow-up", False),
        ("EVNTDESC", "Treatment discontinued; lost to follow-up", True),
        ("CNSDTDSC", "Withdrew consent", True),
        ("EOSSTT", "NOT COMPLETED", True),
        ("EOSSTT", "In follow-up", False),
        ("DCDECOD", "Completed study", False),
        ("DCDECOD", "PHYSICIAN DECISION", True),
        ("DCDECOD", "Moved abroad", True),
    ],
)
def test_the_words_that_mean_leaving_the_study(title, word, left):
    row = {"USUBJID": "S1", "STARTDT": day(0), "ADT": day(5), "CNSR": 1, title: word}
    found = read(as_csv([row]))
    assert ("dropout_on" in found.records["S1"]) == left
    assert any("Taken as leaving" in note for note in found.remarks.notes) == left
    assert any("not known" in each for each in found.remarks.warnings) == (word == "Moved abroad")


def test_only_the_disposition_rows_of_ds_make_a_dropout(desk):
    add, *deliveries = lay_out(desk, "feeds/sdtm-ds")
    desk.run(*add)
    for words in deliveries:
        assert desk.json(*words)["left_out"][0]["rows"] == 2
        assert [each.get("dropout_on") for each in stored(desk).values()] == ["2024-05-20", None]


def test_the_end_of_treatment_in_ds_is_not_the_end_of_the_study():
    found = read(
        feed([None, None]),
        "USUBJID,DSDECOD,DSCAT,DSSCAT,DSSTDTC\n"
        f"S0,ADVERSE EVENT,DISPOSITION EVENT,END OF TREATMENT,{day(3)}\n"
        f"S1,COMPLETED,DISPOSITION EVENT,END OF STUDY,{day(8)}\n",
    )
    alive = {"randomized_on": day(0), "death_flag": "0"}
    assert found.records == {
        "S0": {"randomized_on": day(0)},
        "S1": alive | {"last_seen_on": day(8)},
    }


@pytest.mark.parametrize("mapped", [{}, {"dropout_on": "EOSDT"}])
def test_adsl_alone_ends_the_follow_up_of_those_who_left_or_completed(mapped):
    adsl = (
        f"USUBJID,RANDDT,DTHDT,EOSSTT,EOSDT\nA,{day(0)},,DISCONTINUED,{day(4)}\n"
        f"B,{day(0)},,COMPLETED,{day(9)}\n"
    )
    found = read(adsl, columns={"event_on": "DTHDT", **mapped}).records
    assert (found["A"]["dropout_on"], found["B"]["last_seen_on"]) == (day(4), day(9))
    assert "dropout_on" not in found["B"]
    with pytest.raises(InputError, match="left the study on no known day: A"):
        read(adsl.replace(day(4), ""), columns={"event_on": "DTHDT", **mapped})


def test_subjects_that_only_adsl_or_only_adtte_has_are_named(desk):
    output = play(desk, "feeds/subjects-only-in-adsl")[-1]
    assert "only in adsl.csv, and so left out: 3 (U10, U8, U9)" in output.err
    assert "only in adtte.csv, and not in adsl.csv: 1 (U0)" in output.err
    assert "their subjects are not in adtte.csv: 3" in output.out


def test_the_date_of_randomization_wins_over_startdt():
    own = "USUBJID,RANDDT,STARTDT,ADT,CNSR\nS1,2024-01-10,2024-01-15,2024-03-20,1\n"
    for texts in ([own], [ADTTE, "USUBJID,RANDDT\nS1,2024-01-10\nS2,2024-01-16\n"]):
        found = read(*texts)
        assert found.records["S1"]["randomized_on"] == "2024-01-10"
        assert "STARTDT is not the date of randomization for 1" in " ".join(found.remarks.warnings)


def test_a_year_in_a_sas_column_of_text_is_a_year(desk):
    from_sas, from_text = play(desk, "feeds/sas-year-only-date")[-2:]
    assert "1 adverse event: 1 new" in from_sas.out and "0 new, 0 vanished" in from_text.out
    assert json.loads(stored(desk)["S1"]["adverse_events"]) == [["2024-12-31", "SEPSIS", True, 0]]


def test_dates_that_excel_half_converted_are_refused(desk):
    said = refusal(desk, "feeds/excel-half-converted-dates", 1)
    assert "row 2, event_on: 2024-03-06 may have its day and month swapped" in said
    rows = [["S1", "15/01/2024", date(2024, 3, 6)], ["S2", date(2024, 2, 20), "25/09/2024"]]
    rows += [["S3", "02/02/2024", date(2024, 3, 16)]]
    mixed = formats.workbook(["subject_id", "randomized_on", "event_on"], rows)
    desk.run("ingest", "t", desk.write("mixed.xlsx", mixed))
    assert stored(desk)["S1"]["event_on"] == "2024-03-06"


def test_codes_for_missing_values_are_pointed_out_until_they_are_declared(desk):
    assert "used as real values: -95, -99" in play(desk, "feeds/missing-codes-as-values")[-1].err
    declared = (desk.folder / "protocol.toml").read_text() + '[feed]\nempty = ["-95", "-99"]'
    desk.run("trial", "amend", desk.write("protocol.toml", declared))
    receipt = desk.json("ingest", "t", "feed.csv", "--as-of", "2024-12-31", "--confirm")
    assert (receipt["events"], receipt["warnings"]) == (2, [])


@pytest.mark.parametrize(
    ("values", "warned"),
    [
        ([*range(100, 140), 999], True),
        ([*range(100, 140), 9999], True),
        ([*range(40), -9], True),
        ([*range(-20, 20), -9], False),
        ([*range(60, 140), 99], False),
    ],
)
def test_a_code_is_suspect_only_if_it_lies_apart(values, warned):
    assert bool(read(outcomes(values), kind="continuous").remarks.warnings) == warned


def test_two_adverse_events_stay_two_unless_their_rows_are_the_same(desk):
    assert "2 adverse events" in play(desk, "feeds/ae-rows-merged")[-1].out
    text = (desk.folder / "ae.csv").read_text()
    receipt = desk.json("feed", "adverse-events", "t", desk.write("a", text + text.split("\n")[1]))
    assert (receipt["events"], receipt["merged"][0]["rows"]) == (2, 1)


def test_ids_that_differ_in_case_or_spacing_are_never_two_subjects_in_silence(desk):
    assert "row 3, subject_id: s1 is a duplicate" in refusal(desk, "feeds/id-case", 1)
    desk.ingest(feed([None] * 3), day(9))
    assert "s 1 is spelled S1" in post(desk, subject_id="s 1", randomized_on=day(0)).err
    assert "case or spacing: 1" in desk.codes("subject_id,arm\ns1,active\n").err
    events = desk.write("ae", f"subject_id,term,date,serious\ns1,Rash,{day(1)},no\n")
    assert "Did you mean S1?" in desk.refused("feed", "adverse-events", "t", events)
    assert "S1 is now s1" in desk.ingest(feed([None] * 3).replace("S1", "s1"), day(10)).err
    with pytest.raises(InputError, match="s1 is spelled S1"):
        read(ADTTE, "USUBJID,EOSSTT\ns1,DISCONTINUED\n")


def test_a_misspelled_stratum_is_pointed_out_however_it_comes(desk):
    assert '"Americas" and "Americas."' in play(desk, "feeds/stratum-typo")[-1].err
    made = {"recorded_at": "2025-01-02", "randomized_on": day(0)}
    assert '"Americas" and "Amerikas"' in post(desk, subject_id="S4", region="Amerikas", **made).err
    post(desk, subject_id="S5", region="AMERICAS", **made)
    assert stored(desk)["S5"]["region"] == stored(desk)["S1"]["region"]


@pytest.mark.parametrize(
    ("levels", "warned"),
    [
        (["Europe", "Eurpoe"], True),
        (["Asia-Pacific", "Asia Pacific"], True),
        (["Québec", "Quebec"], True),
        (["01", "1"], True),
        (["male", "female"], False),
        (["Stage II", "Stage III", "Stage IIIA", "Stage IIIB"], False),
        (["ER+", "ER-"], False),
        (["<65", ">=65", "1.5", "15", "1.05", "-1", "1"], False),
        (["Region A", "Region B"], False),
    ],
)
def test_levels_that_are_nearly_the_same(levels, warned):
    rows = (
        {"subject_id": k, "randomized_on": day(0), "event_on": "", "s": level}
        for k, level in enumerate(levels)
    )
    assert bool(read(as_csv(rows), strata=("s",)).remarks.warnings) == warned


SDTM = [
    f"USUBJID,RANDDT,DTHDTC\nA,{day(0)},\nB,{day(1)},{day(30)}\nC,{day(2)},\nD,{day(2)},\n",
    f"USUBJID,RANDDT,SITEID\nA,{day(0)},North\nB,{day(1)},north\n",
    "USUBJID,event_on,event_status,reported_on\n"
    f"A,{day(5)},refuted,{day(6)}\nA,{day(9)},confirmed,{day(12)}\nA,{day(9)},confirmed,{day(10)}\n",
    "USUBJID,DSDECOD,DSCAT,DSSTDTC\n"
    f"C,RANDOMIZED,PROTOCOL MILESTONE,{day(2)}\nC,ADVERSE EVENT,DISPOSITION EVENT,{day(8)}\n"
    f"C,DEATH,DISPOSITION EVENT,{day(20)}\nD,COMPLETED,DISPOSITION EVENT,{day(40)}\n",
]
ADAM = [
    ADTTE + "S1,PFS,2024-01-15,2024-02-02,0\n",
    "USUBJID,RANDDT,EOSSTT,DTHFL\nS1,2024-01-14,DISCONTINUED,\nS2,2024-01-16,,Y\nS3,,,\n",
    "USUBJID,site\nS1,a\nS2,b\n",
]


def shuffled(text, random):
    header, *rows = text.splitlines()
    return "\n".join([header, *random.sample(rows, len(rows))])


@pytest.mark.parametrize(("texts", "options"), [(SDTM, {}), (ADAM, {"parameter": "OS"})])
@given(random=st.randoms())
def test_the_order_of_files_and_rows_does_not_matter(texts, options, random):
    mixed = [shuffled(text, random) for text in random.sample(texts, len(texts))]
    found, expected = read(*mixed, **options), read(*texts, **options)
    assert found.records == expected.records
    assert found.remarks.left_out.total() == expected.remarks.left_out.total() > 0


def test_what_those_files_say():
    found = read(*SDTM).records
    assert (found["A"]["event_on"], found["A"]["reported_on"]) == (day(9), day(10))
    assert [found[id_]["death_flag"] for id_ in "ABCD"] == ["0", "1", "1", "0"]
    assert (found["C"]["dropout_on"], found["D"]["last_seen_on"]) == (day(20), day(40))


@given(st.randoms())
def test_nor_does_the_order_of_adverse_events(random):
    text = (
        f"subject_id,term,date,serious,grade,fatal\nS0,Rash,{day(1)},no,1,\nS0,rash,,no,,\n"
        f"S0,RASH,{day(1)},no,1,\nS1,Sepsis,{day(4)},yes,4,yes\nS1,Fever,{day(2)},yes,5,\n"
    )
    subjects = read(feed([None, None])).records
    first, second = (
        read_adverse_events((each.encode(), "ae"), FeedLayout(), END, subjects).records
        for each in (text, shuffled(text, random))
    )
    assert first == second and "listed_death" in first["S1"]


def test_full_width_letters_are_the_same_level():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "Asia")
    rows = (f"S{k},{day(0)},{level}\n" for k, level in enumerate(["Asia", "Asia", wide]))
    found = read("subject_id,randomized_on,s\n" + "".join(rows), strata=("s",))
    assert {record["s"] for record in found.records.values()} == {"Asia"}


def test_an_empty_table_a_missing_period_and_a_split_term_are_pointed_out(desk):
    desk.add(protocol())
    assert "feed.csv has no rows" in desk.ingest("subject_id,randomized_on\n", day(1)).err
    assert "without a period" in desk.codes("subject_id,arm,period\nA,active,1\nB,active,\n").err
    desk.ingest(feed([None]), day(9))
    events = desk.write("ae", "subject_id,term,date,serious\nS0,Rash,,no\nS0,Rash.,,no\n")
    assert '"Rash" and "Rash."' in desk.run("feed", "adverse-events", "t", events).err
