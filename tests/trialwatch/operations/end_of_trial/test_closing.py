"""Closing a trial, reopening it and deleting it."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Clock
from tests.support.site import serving
from tests.support.trials import CGD, codes, feed, protocol
from trialwatch.admin.metrics import exposition
from trialwatch.scheduling.rounds import run_round
from trialwatch.store import due_times

pytestmark = pytest.mark.usefixtures("plain_reports")


def test_a_closed_trial_takes_nothing_in_and_sends_nothing_until_it_is_reopened(desk, hooks):
    desk.load(CGD, as_of="1989-06-30", rest=hooks.recipient("open") + hooks.recipient("closed"))
    desk.run("run")
    looks = desk.looks("cgd")
    assert desk.run("trial", "close", "cgd", "--reason", "Lost its funding.").err == ""
    hooks.requests.clear()

    last = desk.write("last.csv", CGD.extract(CGD.closed_on))
    for words in (
        ["ingest", "cgd", last, "--as-of", CGD.closed_on],
        ["codes", "cgd", "codes.csv"],
        ["trial", "amend", "protocol.toml"],
        ["trial", "close", "cgd"],
        ["look", "extra", "cgd", "--reason", "Why not."],
        ["decision", "record", "cgd", "stop"],
        ["alerts", "test", "cgd"],
        ["alerts", "resend", "cgd", "look-1"],
    ):
        assert "was closed on" in desk.refused(*words), words
    waiting = desk.home / "inbox/cgd/extract.csv"
    waiting.write_text(CGD.extract(CGD.closed_on))
    before = desk.dump()
    clock = Clock(datetime.now(UTC) + timedelta(days=40))
    with desk.installation(clock) as here, here.session(writes=False) as session:
        assert run_round(here, "cgd").failures == []
        assert due_times.trials_due(session, clock()) == []
        assert b"trialwatch_rounds_overdue 0.0" in exposition(here)
    assert desk.dump() == before and waiting.exists() and hooks.requests == []
    waiting.unlink()

    assert "was closed on" in desk.run("run").out
    assert "was closed on" in desk.run("status", "cgd").out
    assert desk.json("trial", "list")[0]["closed_at"]
    assert desk.looks("cgd") == looks
    desk.run("report", "cgd", "--closed", "--out", "closed.html")
    desk.run("alerts", "acknowledge", "cgd", "look-1")
    assert "trial.closed" in desk.run("audit", "list", "cgd").out
    assert "funding" not in repr(desk.dump())

    desk.run("trial", "reopen", "cgd", "--reason", "It is funded again.")
    assert "is not closed" in desk.refused("trial", "reopen", "cgd", "--reason", "Again.")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert len(hooks.received("closed", "boundary.crossed")) == 2
    desk.run("audit", "verify")


def test_closing_first_sends_what_waits_and_is_refused_while_that_fails(desk, mailbox):
    mailbox.refusal = "451 Later"
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed"))
    desk.run("run")
    assert "look-1 has not reached closed mail" in desk.refused("trial", "close", "cgd")
    mailbox.refusal = None
    assert desk.run("trial", "close", "cgd").err == ""
    assert any("boundary.crossed" in str(mail) for mail in mailbox.received("closed"))


@pytest.mark.parametrize(
    ("choice", "options"), [("", ["--cancel-alerts"]), ('types = ["boundary.crossed"]', [])]
)
def test_an_alert_that_closing_cancels_is_named_and_stays_listed(desk, mailbox, choice, options):
    mailbox.refusal = "451 Later"
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed", choice))
    desk.run("run")
    assert "look-1 has not reached" in desk.run("trial", "close", "cgd", *options).err
    (listed,) = desk.json("status", "cgd", "--closed")["undelivered"]
    assert (listed["alert"], listed["state"]) == ("look-1", "canceled")


def test_closing_warns_of_an_analysis_that_is_due(desk):
    desk.load(CGD, as_of="1989-06-30")
    assert "Analysis 1 is due, and will not be taken" in desk.run("trial", "close", "cgd").err


def test_deleting_leaves_only_an_audit_entry_and_the_other_trials(
    desk, assert_append_only, on_disk
):
    desk.add(protocol())
    desk.codes(codes([0, 1] * 3))
    desk.ingest(feed([1, 2, 3, 4, None, None]), "2024-02-01")
    desk.run("run")
    others = desk.data()
    desk.load(CGD)
    desk.run("run", "cgd")
    desk.run("user", "add", "ana", "--identity", "ana@example.org")
    desk.run("role", "grant", "ana", "--role", "committee", "--trial", "cgd")
    desk.run("token", "create", "edc", "--role", "feed", "--trial", "cgd")
    (desk.home / "inbox/cgd/old.csv.refused").write_text("CGD-001")

    assert "Close it first" in desk.refused("trial", "delete", "cgd", "--confirm")
    desk.run("trial", "close", "cgd")
    assert "has not been exported" in desk.refused("trial", "delete", "cgd")
    desk.run("trial", "export", "cgd", "--out", "cgd.zip")
    assert "exported" not in desk.refused("trial", "delete", "cgd")
    desk.run("trial", "delete", "cgd", "--confirm", "--reason", "Kept for 25 years.")

    assert desk.data() | {"account": []} == others
    assert not any(row.get("trial_id") == "cgd" for rows in desk.dump().values() for row in rows)
    assert b"CGD-0" not in on_disk(desk)
    assert "The trial cgd was deleted on" in desk.run("audit", "verify").out
    assert "Kept for 25 years." in repr(desk.dump()["audit_entry"])
    assert_append_only(desk)
    desk.load(CGD)
    desk.run("audit", "verify")


def test_the_statistician_does_it_all_on_the_page_and_by_the_api(desk):
    desk.load(CGD)
    with serving(desk) as site:
        statistician, blinded = site.person("statistician"), site.person("blinded")
        page, api = "/trials/cgd/closed/end", "/api/v1/trials/cgd/closed"
        erasure = {"subject": "CGD-001", "reason": "Asked for."}
        assert statistician.post(f"{api}/erase", json=erasure).status_code == 422
        assert statistician.post(f"{page}/erase", data=erasure).status_code == 422
        assert blinded.get("/api/v1/trials/cgd").json()["randomized"] == 128
        statistician.post(f"{page}/erase", data=erasure | {"again": "CGD-001"}).raise_for_status()
        erasure = {"subject": "CGD-002", "reason": "Asked for.", "confirm": True}
        statistician.post(f"{api}/erase", json=erasure).raise_for_status()
        assert blinded.get("/api/v1/trials/cgd").json()["randomized"] == 126

        closed = statistician.post(f"{page}/close", data={"reason": "<b>Over</b>"})
        assert "&lt;b&gt;Over" in closed.text and "Delete for good" in closed.text
        assert "This trial was closed on" in blinded.get("/trials/cgd").text
        assert statistician.get(f"{api}/export.zip").content.startswith(b"PK")
        assert statistician.post(f"{api}/delete", json={}).status_code == 422
        assert statistician.post(f"{page}/delete", data={"again": "cdg"}).status_code == 422
        assert "Deleted cgd" in statistician.post(f"{page}/delete", data={"again": "cgd"}).text
        assert blinded.get("/api/v1/trials/cgd").status_code == 401


def test_the_end_of_a_trial_shows_the_blinded_nothing_of_its_codes(observer):
    seen = []
    for treatment_codes in (CGD.codes.read_text(), CGD.null_codes()):
        desk = observer.fresh_desk()
        desk.load(CGD, codes=treatment_codes, rest=observer.recipients)
        outputs = [desk.run("run")]
        outputs.append(desk.run("subject", "erase", "cgd", "CGD-002", "--reason", "x", "--confirm"))
        outputs += observer.after_a_run(desk, "cgd")
        outputs.append(desk.run("trial", "close", "cgd"))
        outputs.append(desk.run("trial", "export", "cgd", "--out", "cgd.zip"))
        outputs += [*observer.after_a_run(desk, "cgd"), desk.run("audit", "list", "cgd")]
        before_deleting = observer.visible(desk, outputs)
        desk.run("trial", "delete", "cgd", "--confirm")
        seen.append((before_deleting, desk.dump()))
    assert seen[0] == seen[1]
