"""Receivers that refuse for a reason that the operator can mend, and who is told meanwhile."""

import contextlib

import pytest
from aiosmtpd.smtp import AuthResult

from tests.support.desk import Clock
from tests.support.receivers import Mailbox, text_of
from tests.support.trials import CGD
from trialwatch.alerts.sending import deliver
from trialwatch.cycle import run_cycle

pytestmark = pytest.mark.usefixtures("plain_reports")
CROSSINGS = 'types = ["boundary.crossed"]'


def crossings(mailbox):
    return sum("boundary.crossed" in text_of(mail) for _, mail in mailbox.messages)


@pytest.mark.parametrize(
    ("step", "reply"),
    [
        ("refusal", "554 5.7.1 <closed@example.org>: Recipient address rejected: Access denied"),
        ("refusal", "554 5.7.1 <closed@example.org>: Relay access denied"),
        ("refusal", "550 relay not permitted"),
        ("refusal", "553 5.7.1 <a@b>: Sender address rejected: not owned by user"),
        ("refusal", "550 5.1.0 <a@b>: Sender address rejected: User unknown"),
        ("refusal", "530 5.7.0 Must issue a STARTTLS command first"),
        ("sender_refusal", "530 5.7.57 Client not authenticated to send mail"),
        ("content_refusal", "554 5.2.252 SendAsDenied; not allowed to send as this address"),
    ],
)
def test_the_crossing_goes_at_the_first_run_after_the_mail_is_mended(desk, mailbox, step, reply):
    setattr(mailbox, step, reply)
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed"))
    warnings = desk.run("run").err
    assert f"answered {reply[:3]}" in warnings and "TRIALWATCH_SMTP_URL" in warnings
    assert "@" not in warnings
    setattr(mailbox, step, None)
    assert desk.run("run").err == ""
    assert crossings(mailbox) == 1


@pytest.mark.parametrize(
    "reply",
    [
        "550 5.1.1 <author@example.org>: Recipient address rejected: User unknown",
        "550 5.1.1 Recipient address rejected: User unknown in relay recipient table",
    ],
)
def test_only_a_mailbox_that_does_not_exist_is_given_up(desk, mailbox, reply):
    mailbox.refusal = reply
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed", CROSSINGS))
    desk.run("run")
    assert desk.json("status", "cgd", "--closed")["undelivered"][0]["state"] == "failed"


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_wrong_login_or_scheme_is_mended_and_a_password_may_have_any_letters(desk):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == "pässword".encode(), handled=False)

    desk.load(CGD, looks=[44], rest=Mailbox.recipient(None, "closed"))
    with contextlib.closing(Mailbox(authenticator=check, auth_require_tls=False)) as mailbox:
        for start, problem in [
            ("smtps://us:p%C3%A4ssword", "smtps:// goes with 465"),
            ("smtp://us:wrong", "535 5.7.8. Check the user and password"),
            ("smtp://us:wr%C3%B6ng", "535 5.7.8. Check the user and password"),
            ("smtp://us:p%C3%A4ssword", ""),
        ]:
            desk.environment["TRIALWATCH_SMTP_URL"] = f"{start}@127.0.0.1:{mailbox.port}"
            assert problem in desk.run("run").err
            assert crossings(mailbox) == (0 if problem else 1)


@pytest.mark.parametrize("answer", [401, 403])
def test_a_webhook_that_refuses_the_signature_is_tried_at_the_next_run(desk, hooks, answer):
    hooks.answers = [(answer, {})] * 4
    desk.load(CGD, looks=[44], rest=hooks.recipient("closed", CROSSINGS))
    for _ in range(3):
        desk.run("run")
    (stuck,) = desk.json("status", "cgd", "--closed")["undelivered"]
    assert "signing secret" in stuck["problem"]
    hooks.answers = []
    desk.run("run")
    assert desk.json("status", "cgd", "--closed")["undelivered"] == []


def test_the_other_closed_routes_are_told_once(desk, hooks, mailbox):
    mailbox.refusal = "554 5.7.1 Access denied"
    others = hooks.recipient("closed", "types = []") + hooks.recipient("open")
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed") + others)
    for _ in range(2):
        desk.run("run")
    (told,) = hooks.received("closed")
    assert told["type"] == "alert.undelivered"
    assert (told["data"]["alert"], told["data"]["recipient"]) == ("look-1", "closed mail")
    assert "554 5.7.1" in told["data"]["problem"]
    assert hooks.received("open", "alert.undelivered") == []
    assert "undelivered" not in desk.run("alerts", "list", "cgd").out
    assert "look-1 has not reached closed mail" in desk.run("status", "cgd", "--closed").out


def test_one_passing_failure_alarms_nobody_and_a_second_does(desk, hooks, mailbox):
    hooks.answers = [(500, {})] * 2
    recipients = hooks.recipient("closed", CROSSINGS) + mailbox.recipient("closed", CROSSINGS)
    desk.load(CGD, looks=[44], rest=recipients)
    clock = Clock()
    with desk.installation(clock) as here:
        run_cycle(here, "cgd")
        for expected in (0, 1):
            deliver(here, "cgd")
            texts = [text_of(mail) for mail in mailbox.received("closed")]
            assert sum("has not reached closed hook" in text for text in texts) == expected
            clock.advance(seconds=5)


def refuse_crossings(hooks):
    def answer(handler):
        hooks.answers.append(answer)
        handler.send_response(410 if b"boundary.crossed" in hooks.requests[-1].body else 204)
        handler.end_headers()

    hooks.answers = [answer]


def refuse_all(hooks):
    hooks.answers = [(401, {})] * 99


@pytest.mark.parametrize(
    ("choice", "fail"), [("", refuse_all), (CROSSINGS, refuse_all), ("", refuse_crossings)]
)
def test_no_log_tells_a_stuck_crossing_from_none(observer, hooks, mailbox, choice, fail):
    """The mail server's log has the subject and size of each mail."""
    discreet = mailbox.recipient("closed", 'detail = "notice"') + mailbox.recipient("open")
    seen, stuck = [], []
    for codes in (CGD.codes.read_text(), CGD.null_codes()):
        desk = observer.fresh_desk()
        mailbox.sizes.clear()
        fail(hooks)
        desk.load(CGD, codes=codes, looks=[44], rest=hooks.recipient("closed", choice) + discreet)
        outputs = [desk.run("run", "--json"), *observer.after_a_run(desk, "cgd")]
        outputs += [desk.run(command, "list", "cgd") for command in ("alerts", "audit")]
        visible = observer.visible(desk, outputs)
        del visible["database"]  # whoever reads it can see that a closed receiver is failing
        seen.append([visible, [m["subject"] for _, m in mailbox.messages], [*mailbox.sizes]])
        stuck.append([d["alert"] for d in desk.json("status", "cgd", "--closed")["undelivered"]])
    assert seen[0] == seen[1]
    assert "look-1" in stuck[0]
