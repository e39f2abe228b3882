import pytest

from tests.support.trials import codes, day, feed, protocol

HEADER = "subject_id,site,randomized_on,event_on,dropout_on,last_seen_on\n"
GOOD = "S1,a,2024-01-05,,,\n"


@pytest.fixture
def desk(desk):
    desk.add(protocol())
    return desk


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S1,a,2024-01-06,,,", "row 3, subject_id: S1 is a duplicate of the subject in row 2"),
        (",a,2024-01-06,,,", "row 3, subject_id: is blank"),
        ("S2,a,,,,", "row 3, randomized_on: is blank"),
        ("S2,a,2024-03-02,2024-02-03,,", "row 3, event_on: 2024-02-03 is before randomized_on"),
        ("S2,a,2024-03-02,2024-02-04,,", "Are day and month swapped?"),
        ("S2,a,2024-03-02,,2024-03-01,", "row 3, dropout_on: 2024-03-01 is before"),
        ("S2,a,2024-03-02,,,2024-07-01", "row 3, last_seen_on: 2024-07-01 is after the extract's"),
        ("S2,a,2024-02-30,,,", "row 3, randomized_on: 2024-02-30 is not a whole, real date"),
        ("S2,a,2024-02,,,", "row 3, randomized_on: 2024-02 is not a whole"),
        ("S2,a,2024-02-01,yes,,", "row 3, event_on: this is not a whole, real date"),
        ("S2,a,2024-02-01", "row 3: has 3 cells, but the header has 6"),
        ("S2,a,b,2024-02-01,,,2024-02-02", "row 3: has 7 cells"),
        ('S2,"a,2024-02-01,,,', "row 3: has a quotation mark out of place"),
        ("S2,placebo,2024-02-01,,,", "row 1, site: this column reveals the treatment arm"),
    ],
)
def test_a_bad_feed_is_refused_by_row_column_and_cause(desk, rows, message):
    file = desk.write("subjects.csv", HEADER + GOOD + rows)
    said = desk.refused("ingest", "t", file, "--as-of", "2024-06-30")
    assert said.startswith("subjects.csv, row") and said.endswith(" Nothing was stored.\n")
    assert message in said and said.count("\n") == 1 and "placebo" not in said


@pytest.mark.parametrize("column", ["arm", "ARM", "Treatment Group", "TRT01P", "cumdose", "grp"])
def test_a_feed_with_an_arm_column_is_refused_without_repeating_a_code(desk, column):
    value = "Active" if column == "grp" else "drug_x"
    file = desk.write("f.csv", f"subject_id,randomized_on,{column}\nS1,2024-01-01,{value}\n")
    said = desk.refused("ingest", "t", file)
    assert f"f.csv, row 1, {column}: this column reveals" in said and value not in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04...", "is not a whole, sound workbook"),
        (b"\x89PNG\0\0\0", "is not a text file"),
        (b"subjct_id,randomized_on\n", "subject_id: the header has no such column. Is column 1"),
        (b"subject_id,event_on\n", "row 1, randomized_on: the header has no such column"),
        (b"subject_id,randomized_on,event_on,Event On\n", "event_on: there is more than one"),
    ],
)
def test_a_file_that_is_no_feed_is_refused(desk, content, message):
    assert message in desk.refused("ingest", "t", desk.write("f.csv", content))


def test_a_missing_file_and_an_unknown_trial_are_bad_input(desk):
    assert "absent.csv: cannot be read" in desk.refused("ingest", "t", "absent.csv")
    assert "no trial 'tt'. Did you mean t?" in desk.refused("status", "tt")
    assert "no trial 'other'" in desk.refused("run", "other")
    assert "already a trial 't'" in desk.refused("trial", "add", "protocol.toml")


def test_other_columns_are_never_stored_and_a_near_miss_is_pointed_out(desk):
    output = desk.ingest(
        "subject_id,randomized_on,initials,event_date\nS1,2024-01-01,QZX,\n", day(9)
    )
    assert "QZX" not in repr(desk.dump())
    assert "event_date is not a known one, and was left out. Did you mean event_on?" in output.err


def test_a_subject_in_run_in_is_counted_apart(desk):
    desk.ingest("subject_id,enrolled_on,randomized_on\nS1,2024-01-01,\nS2,,2024-01-02\n", day(9))
    view = desk.json("status", "t")
    assert (view["randomized"], view["in_run_in"]) == (1, 1)


def test_a_subject_in_run_in_does_not_stop_an_analysis(desk, plain_reports):
    rows = "".join(f"S{k},,{day(0)},{day(k + 1)}\n" for k in range(4))
    desk.ingest(f"subject_id,enrolled_on,randomized_on,event_on\nR,{day(0)},,\n{rows}", day(9))
    desk.codes(codes([0, 1] * 2))
    desk.run("run")
    assert desk.looks()[0]["randomized"] == 4


@pytest.mark.parametrize(
    ("event_days", "as_of", "doubt"),
    [
        ([1] * 10 + [None] * 30, 10, "older than the last"),
        ([1] * 10 + [None] * 20, 30, "lacks 10 of the last one's 40 subjects: S30, S31, S32 and"),
        ([1] * 7 + [None] * 33, 30, "lacks 3 of the last one's 10 events"),
    ],
)
@pytest.mark.parametrize("verdict", ["confirm", "discard"])
def test_a_doubtful_extract_is_held_until_someone_decides(desk, event_days, as_of, doubt, verdict):
    desk.ingest(feed([1] * 10 + [None] * 30), day(20))
    held = desk.attempt("ingest", "t", desk.write("f.csv", feed(event_days)), "--as-of", day(as_of))
    assert held.status == 2 and doubt in held.err
    assert desk.json("status", "t")["snapshot"] == 1
    assert doubt in desk.json("trial", "list")[0]["attention"][0]

    desk.run("feed", verdict, "t")
    view = desk.json("status", "t")
    expected = (day(as_of), len(event_days)) if verdict == "confirm" else (day(20), 40)
    assert (view["as_of"], view["randomized"]) == expected
    assert desk.json("trial", "list")[0]["attention"][:1] in ([], ["A look is due."])
    assert "No extract is being held" in desk.refused("feed", "confirm", "t")


def test_a_delivery_says_what_it_changes_and_a_dry_run_changes_nothing(desk):
    desk.ingest(feed([1, 2, 3, None, None]), day(20))
    before, file = desk.dump(), desk.write("next.csv", feed([1, 5, None, 4]) + f"N,{day(1)},\n")
    tried = desk.json("ingest", "t", file, "--as-of", day(21), "--dry-run")
    assert desk.dump() == before
    receipt = desk.json("ingest", "t", file, "--as-of", day(21))
    for found in (tried, receipt):
        assert [found[name] for name in ("new", "changed", "vanished")] == [1, 3, 1]
        assert [found[f"{name}_events"] for name in ("new", "changed", "vanished")] == [1, 1, 1]


def test_the_same_file_twice_changes_nothing_even_after_a_later_one(desk):
    desk.ingest(feed([1, None]), day(10))
    desk.ingest(feed([1, 15]), day(20))
    before = desk.dump()
    desk.run("ingest", "t", "feed.csv")
    desk.ingest(feed([1, 15]), day(20))
    assert "delivered before" in desk.ingest(feed([1, None]), day(10)).out
    assert desk.dump() == before


def test_dropping_an_unblinding_column_is_audited_and_keeps_nothing_of_it(desk):
    output = desk.ingest(
        "subject_id,randomized_on,TRT01P\nS1,2024-01-01,zzdrug\n",
        day(9),
        "--drop-unblinding-columns",
    )
    assert "TRT01P" in output.err and "zzdrug" not in repr(desk.dump())
    entries = {each["action"]: each["detail"] for each in desk.json("audit", "list", "t")}
    assert entries["feed.unblinding_columns_dropped"] == {"columns": ["TRT01P"]}
    kept = desk.write("f.csv", "subject_id,randomized_on,site\nS1,2024-01-01,placebo\n")
    assert "site: this column reveals" in desk.refused(
        "ingest", "t", kept, "--drop-unblinding-columns"
    )


def test_only_confirmed_events_count_toward_a_look(desk):
    def extract(*statuses):
        rows = (f"S{k},{day(0)},{day(k + 1)},{status}\n" for k, status in enumerate(statuses))
        return "subject_id,randomized_on,event_on,event_status\n" + "".join(rows)

    desk.codes(codes([0, 1] * 3))
    desk.ingest(
        extract("Confirmed", "refuted", "confirmed", "pending", "confirmed", "pending"), day(9)
    )
    desk.run("run")
    view = desk.json("status", "t")
    assert (view["events"], view["pending_events"], view["looks"][0]["state"]) == (3, 2, "upcoming")
    assert view["looks"][0]["forecast"]["median"] < day(9)  # it has probably happened
    desk.ingest(
        extract("confirmed", "refuted", "confirmed", "refuted", *["confirmed"] * 2), day(10)
    )
    desk.run("run")
    assert (desk.looks()[0]["events"], desk.looks()[0]["cutoff"]) == (4, day(6))
    assert "row 2, event_status: must be" in desk.refused(
        "ingest", "t", desk.write("f", extract(""))
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject_id,arm\nS1,placebo\nS2,zzdrug\n", "row 3, arm: is not one of the arms"),
        ("subject_id,arm\nS1,placebo\nS1,active\n", "row 3, subject_id: is a duplicate"),
        ("subject_id,arm\nactive,S1\nactive,S2\n", "row 3, subject_id: is a duplicate"),
        ("subject_id,arm\nS1,\n", "row 2, arm: is blank"),
        ("subject_id,arm,period\nS1,active,placebo\n", "row 2, period: must be a whole number"),
        ("S1,active\nS2,placebo\n", "row 1, subject_id: the header has no such column"),
    ],
)
def test_bad_codes_are_refused_without_repeating_one(desk, content, message):
    said = desk.refused("codes", "t", desk.write("arms.csv", content))
    assert f"arms.csv, {message}" in said
    assert not any(code in said for code in ("placebo", "active", "zzdrug"))


@pytest.mark.parametrize(("confirm", "control_events", "held"), [(False, 2, 1), (True, 1, 0)])
def test_a_changed_code_is_used_only_once_confirmed(desk, confirm, control_events, held):
    desk.codes(codes([0, 1, 0, 1, 0, 1]))
    assert "Held for confirmation: 1 changed code." in desk.codes(codes([1, 1])).err
    if confirm:
        desk.codes(codes([1, 1]), "--confirm")
    desk.ingest(feed([1, 2, 3, 4, None, None]), day(9))
    desk.run("run")
    look = desk.looks()[0]
    assert (look["by_arm"][0]["events"], look["codes_held"]) == (control_events, held)


def test_sending_the_code_in_force_again_withdraws_a_held_change(desk):
    for arms in ([0, 1], [1, 1], [0, 1]):
        desk.codes(codes(arms))
    assert desk.json("status", "t", "--closed")["codes"] == {"received": 2, "missing": 0, "held": 0}
