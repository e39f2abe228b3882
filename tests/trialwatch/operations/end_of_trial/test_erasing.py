"""Erasing a subject."""

import io
import json
import re
import zipfile
from datetime import date

import pytest
from pypdf import PdfReader

from tests.support.releases import RELEASES
from tests.support.trials import CGD, as_csv, day, outcomes, protocol
from trialwatch.errors import InputError
from trialwatch.operations.erasing.redaction import Redactor
from trialwatch.store import audit, snapshots
from trialwatch.store.erasures import rests_on_erased_subject

SUBJECT = "CGD-003"


def erase(desk, subject=SUBJECT, trial="cgd"):
    return desk.run("subject", "erase", trial, subject, "--reason", "Consent ended.", "--confirm")


def without(text, subject=SUBJECT):
    return "".join(line for line in text.splitlines(True) if not line.startswith(f"{subject},"))


def unsealed(desk, trial="cgd"):
    """Return all that is stored of a trial, with or without the key, as text by file."""
    (desk.folder / "all.zip").unlink(missing_ok=True)
    desk.run("trial", "export", trial, "--out", "all.zip")
    with zipfile.ZipFile(desk.folder / "all.zip") as archive:
        return {name: text_in(archive.read(name)) for name in archive.namelist()}


def text_in(content):
    if content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    return content.decode()


def naming(files, subject=SUBJECT):
    return {name for name, text in files.items() if subject in text}


def post_record(subject):
    return json.dumps(
        [{"key": "k", "subject_id": subject, "recorded_at": "1989-07-01T09:00Z", "site": "9"}]
    )


def test_the_subject_goes_from_everywhere(desk, assert_append_only, on_disk, plain_reports):
    desk.load(CGD, as_of="1989-06-30", codes=without(CGD.codes.read_text()))
    desk.run("run")  # the alert of the blocked analysis names it
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.run("run")
    desk.codes(f"subject_id,arm\n{SUBJECT},placebo\n{SUBJECT.lower()}x,placebo\n", trial="cgd")
    desk.run(
        "feed",
        "records",
        "cgd",
        desk.write("r.json", post_record(SUBJECT)),
        "--as-of",
        "1989-07-01",
    )
    adverse = f"subject_id,term,date,serious\n{SUBJECT},Rare rash,1989-01-01,yes\n"
    desk.run("feed", "adverse-events", "cgd", desk.write("a.csv", adverse))
    desk.run("decision", "record", "cgd", "continue", "--minutes", f"We spoke of {SUBJECT}.")
    desk.attempt(
        "ingest", "cgd", desk.write("old.csv", CGD.extract("1989-01-01")), "--as-of", "1989-01-01"
    )
    inbox = desk.home / "inbox/cgd"
    (inbox / "a.csv.refused").write_text(CGD.feed.read_text(), "utf-16")
    (inbox / "b.xlsx.refused").write_bytes(b"PK\x03\x04 packed")
    (inbox / "c.csv.refused").write_text(without(CGD.feed.read_text()))
    tables = ("subject_change", "held_extract", "record_batch", "code_batch", "act", "alert")
    assert naming(unsealed(desk)) >= {f"tables/{name}.jsonl" for name in tables}
    (look,) = (each for each in desk.looks("cgd") if each["state"] == "done")

    assert "cannot be undone" in desk.refused("subject", "erase", "cgd", SUBJECT, "--reason", "x")
    output = erase(desk)
    assert naming(unsealed(desk)) == set()
    for trace in (SUBJECT, "Rare rash"):
        assert trace not in repr(desk.dump()) + output.out + output.err
        assert trace.encode() not in on_disk(desk)
    assert [path.name for path in inbox.iterdir()] == ["c.csv.refused"]
    assert "A subject was erased on" in desk.run("audit", "verify").out
    assert "Consent ended." in desk.run("audit", "list", "cgd", "--closed").out
    assert_append_only(desk)

    assert desk.json("status", "cgd")["randomized"] == 127
    assert desk.looks("cgd")[0]["comparisons"] == look["comparisons"]
    desk.run("run")
    assert "already erased" in erase(desk).out
    with desk.installation() as here, here.reading("cgd") as tx:
        assert [rests_on_erased_subject(tx, n) for n in (1, 3, 4)] == [True, True, False]


@pytest.mark.long
@pytest.mark.parametrize("subject", ["P-0003", "3"])
def test_archived_reports_lose_the_subject_and_none_of_their_figures(desk, subject):
    """The subject is overdue, and so listed. 3 is also a site, and a count."""
    ids = [subject.replace("3", str(k)) for k in range(1, 9)]
    rows = [
        {"subject_id": id_, "site": "3", "randomized_on": day(0)}
        | {"event_on": day(k + 1) if k > 4 else "", "last_seen_on": "" if k > 4 else day(9)}
        for k, id_ in enumerate(ids)
    ]
    desk.add(protocol(looks=[3, 8]))
    desk.codes(
        as_csv({"subject_id": i, "arm": ["placebo", "active"][k % 2]} for k, i in enumerate(ids))
    )
    desk.ingest(as_csv(rows), day(200))
    desk.run("run")
    before = unsealed(desk, "t")
    assert "1 archived report" in erase(desk, subject, "t").out
    after = unsealed(desk, "t")

    row = re.compile(rf"<tr>\s*<td>{subject}</td>\s*<td>3</td>\s*<td[^>]*>191</td>\s*</tr>")
    for side in ("open", "closed"):
        expected, found = row.subn("", before[f"reports/1-{side}.html"])
        assert found == 1
        note = re.compile(r'\n<p class="caution">A subject was erased[^<]*</p>')
        assert note.subn("", after[f"reports/1-{side}.html"]) == (expected, 1)
        assert "withdrawn" in after[f"reports/1-{side}.pdf"]
    assert not any(re.search(rf'subject_id\\?":\\?"{subject}\\?"', text) for text in after.values())
    assert naming(after, "P-0003") == set()
    desk.run("audit", "verify")


def test_later_analyses_are_those_of_a_trial_that_never_had_the_subject(new_desk, plain_reports):
    erased, never = new_desk(), new_desk()
    erased.load(CGD, as_of="1989-03-01", looks=[22, 33, 43])
    erased.run("run")
    erase(erased, "CGD-001")
    never.add(CGD.protocol(looks=[22, 33, 43]))
    never.codes(without(CGD.codes.read_text(), "CGD-001"), trial="cgd")
    for desk in (erased, never):
        desk.ingest(without(CGD.extract(CGD.closed_on), "CGD-001"), CGD.closed_on, trial="cgd")
        desk.run("run")
    results = [[look["comparisons"] for look in desk.looks("cgd")] for desk in (erased, never)]
    assert results[0] == results[1] and len(results[0]) == 3
    erased.run("reproduce", "cgd")


@pytest.mark.parametrize("spelling", [SUBJECT, SUBJECT.lower()])
def test_no_later_delivery_brings_the_subject_back(desk, plain_reports, spelling):
    desk.load(CGD, as_of="1989-06-30")
    erase(desk)
    desk.run("key", "rotate")

    def extract(as_of):
        file = desk.write(f"{as_of}.csv", CGD.extract(as_of).replace(SUBJECT, spelling))
        return ["ingest", "cgd", file, "--as-of", as_of]

    for words in (
        extract("1989-07-30"),
        extract("1989-01-01"),  # which would be held
        ["codes", "cgd", desk.write("c.csv", f"subject_id,arm\n{spelling},placebo\n")],
        ["feed", "records", "cgd", desk.write("r.json", post_record(spelling))],
    ):
        assert "Left out: 1 subject who had been erased" in desk.attempt(*words).err
    assert naming(unsealed(desk), spelling) == set()
    assert desk.json("status", "cgd")["as_of"] >= "1989-07-30"


def test_no_other_way_in_can_store_the_subject_either(desk):
    desk.load(CGD)
    erase(desk)
    with (
        desk.installation() as here,
        pytest.raises(InputError, match="a subject who was erased"),
        here.writing("cgd") as tx,
    ):
        snapshots.append(tx, {SUBJECT: {"randomized_on": "1989-01-01"}}, date(1990, 2, 1))


def test_a_subject_can_be_erased_from_a_database_of_the_first_release(desk):
    desk.environment["TRIALWATCH_KEY_FILE"] = str(RELEASES / "0.1.0/master.key")
    desk.run("restore", RELEASES / "0.1.0/backup.zip")
    erase(desk)
    assert SUBJECT not in repr(desk.dump())
    assert desk.looks("cgd")[1]["comparisons"][0]["crossed"] == "efficacy"
    desk.run("audit", "verify")


def tamper(desk, change):
    with desk.installation() as here, here.rewriting("cgd") as tx:
        tx.session.connection().exec_driver_sql(change)


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE snapshot SET as_of = '1989-01-01' WHERE number = 1",
        "DELETE FROM subject_change WHERE subject_id = 'CGD-004'",
        "UPDATE finding SET body = '{}' WHERE kind = 'look'",
        "DELETE FROM code_batch",
    ],
)
@pytest.mark.parametrize("first", ["erasure", "tampering"])
def test_an_erasure_hides_no_tampering(desk, plain_reports, change, first):
    desk.load(CGD, as_of="1989-06-30")
    desk.run("run")
    if first == "erasure":
        erase(desk)
    tamper(desk, change)
    output = desk.attempt("subject", "erase", "cgd", "CGD-005", "--reason", "x", "--confirm")
    assert output.status == 1 and "does not verify" in output.err
    assert desk.attempt("audit", "verify").status == 1


def test_only_an_erasure_can_vouch_for_a_row_again(desk, monkeypatch):
    desk.load(CGD)
    with monkeypatch.context() as patch:
        patch.setattr(audit, "ERASED", "feed.received")
        erase(desk)
    assert "was stored twice" in desk.attempt("audit", "verify").out


def test_an_erasure_that_fails_changes_nothing(desk, monkeypatch, assert_append_only):
    desk.load(CGD)
    before = desk.dump()
    monkeypatch.setattr(audit, "vouch_again", lambda *_, **__: 1 / 0)
    output = desk.attempt("subject", "erase", "cgd", SUBJECT, "--reason", "x", "--confirm")
    assert output.status == 1 and desk.dump() == before
    assert_append_only(desk)


def test_bad_input_is_refused_and_a_closed_trial_can_still_erase(desk):
    desk.load(CGD)
    desk.run("trial", "close", "cgd")
    for subject, reason, why in [
        ("CGD-999", "Asked for.", "nothing is stored of a subject with that id"),
        (SUBJECT, f"{SUBJECT} asked.", "must not name the subject"),
        (SUBJECT, " ", "is required"),
        (" ", "Asked for.", "give the subject's id"),
    ]:
        assert why in desk.refused(
            "subject", "erase", "cgd", subject, "--reason", reason, "--confirm"
        )
    erase(desk)
    assert desk.json("status", "cgd")["randomized"] == 127


def test_a_subject_who_holds_up_a_stage_goes_from_the_open_alert(desk, plain_reports):
    design = 'kind = "pick-the-winner"\nlooks = [24]'
    desk.add(f'id = "t"\narms = ["a", "b"]\n[endpoint]\nkind = "binary"\n[design]\n{design}\n')
    desk.ingest(outcomes([1, None, None, 0]).replace("S", ""), day(99))
    desk.run("run")
    assert "dropout: 1, 2." in desk.run("alerts", "list", "t").out
    erase(desk, "1", "t")
    for command in (["alerts", "list", "t"], ["trial", "list"]):
        assert "dropout: [erased], 2." in desk.run(*command).out


NUMBERED = Redactor("2", [str(k) for k in range(1, 30)], "")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("Look 2 has 2 events, and z = 2.2 (0.2 to 2).", None),
        ("The target in subjects: 2 more.", None),
        ("The bound: 2.", None),
        (
            "It lacks 2 of 29 subjects: 12, 2, 22 and others.",
            "It lacks 2 of 29 subjects: 12, [erased], 22 and others.",
        ),
        ("Patient 2 left after 2 days.", "Patient [erased] left after 2 days."),
        (
            "Records of 2 subjects wait. 2: is blank.",
            "Records of 2 subjects wait. [erased]: is blank.",
        ),
    ],
)
def test_an_id_that_is_a_number_goes_only_where_it_is_an_id(before, after):
    assert NUMBERED.sentences(before) == (after or before)


def test_an_arm_or_a_site_with_the_subjects_name_is_left_alone():
    found = {"arm": "2", "probabilities": {"1": 0.5, "2": 0.5}, "subjects": ["2", "3"]}
    found["overdue"] = [{"subject_id": "2", "site": "1"}, {"subject_id": "1", "site": "2"}]
    expected = found | {"subjects": ["[erased]", "3"], "overdue": found["overdue"][1:]}
    assert json.loads(NUMBERED.document(json.dumps(found))) == expected
    assert Redactor("D1", ["D1"], '"arms":["D1"]').document('{"arm":"D1"}') == '{"arm":"D1"}'
