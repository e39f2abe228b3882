import json

import pytest

from tests.support.receivers import text_of
from tests.support.trials import CGD

HOSTILE = "<!channel> *a* [b](c) & d"

pytestmark = pytest.mark.usefixtures("plain_reports")


def test_a_bare_notice_is_the_same_at_every_look_and_has_no_figure(desk, hooks, mailbox):
    choice = 'detail = "notice"\ntypes = ["boundary.crossed"]'
    desk.load(CGD, rest=hooks.recipient("closed", choice) + mailbox.recipient("closed", choice))
    desk.run("run")
    told = [(each["type"], each["data"]) for each in hooks.received("closed")]
    assert told == [("look.completed", {"trial": "cgd"})] * 3
    assert len({request.id for request in hooks.requests}) == 3
    mails = [f"{mail['subject']} {text_of(mail)}" for mail in mailbox.received("closed")]
    assert len(mails) == 3 and len(set(mails)) == 1 and not any(map(str.isdigit, mails[0]))


def test_chat_formats_and_mail_keep_users_text_as_text(desk, hooks, mailbox):
    desk.environment["TRIALWATCH_BASE_URL"] = "https://trialwatch.test/"
    only = 'types = ["boundary.crossed"]\n'
    chats = [hooks.recipient("closed", f'{only}format = "{f}"', f) for f in ("slack", "teams")]
    recipients = "".join(chats).replace('secret_env = "HOOK_SECRET"', "")
    desk.load(
        CGD,
        looks=[44],
        arms=["placebo", HOSTILE],
        codes=CGD.codes.read_text().replace("interferon", HOSTILE),
        rest=recipients + mailbox.recipient("closed", only),
    )
    desk.run("run")
    slack, teams = (json.loads(request.body) for request in hooks.requests)
    assert "&lt;!channel&gt; *a* [b](c) &amp; d" in slack["text"] and slack["mrkdwn"] is False
    card = teams["attachments"][0]["content"]
    runs = [run for block in card["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"} and HOSTILE in runs[2]["text"]
    (mail,) = mailbox.received("closed")
    assert mail.get_content_type() == "text/plain" and HOSTILE in text_of(mail)
    assert "https://trialwatch.test/trials/cgd/closed/alerts" in text_of(mail)


def test_an_open_recipient_cannot_choose_a_closed_type(desk, hooks):
    file = desk.write(
        "p.toml", CGD.protocol(rest=hooks.recipient("open", 'types = ["look.blocked"]'))
    )
    assert "an open recipient cannot be sent look.blocked" in desk.refused("trial", "add", file)


def test_a_test_message_reaches_one_recipient_or_all_and_shows_a_failure(desk, hooks):
    audiences = ("open", "closed", "randomization")
    desk.add(CGD.protocol(rest="".join(map(hooks.recipient, audiences))))
    desk.run("alerts", "test", "cgd")
    assert [len(hooks.received(each, "test.message")) for each in audiences] == [1, 1, 1]
    hooks.answers = [(404, {})]
    output = desk.attempt("alerts", "test", "cgd", "--to", "open hook")
    assert output.status == 1 and "The webhook answered 404." in output.out
    assert len(hooks.requests) == 4


def test_an_alert_is_sent_again_under_its_id_and_each_log_shows_its_own_side(desk, hooks):
    desk.load(CGD, looks=[44], rest=hooks.recipient("open") + hooks.recipient("closed"))
    desk.run("run")
    desk.run("alerts", "resend", "cgd", "look-1", "--to", "closed hook")
    crossings = [request.id for request in hooks.requests if b"boundary.crossed" in request.body]
    assert len(crossings) == 2 and len(set(crossings)) == 1
    desk.run("alerts", "acknowledge", "cgd", "look-1")

    shown = desk.run("alerts", "list", "cgd").out
    assert "open hook" in shown and "closed hook" not in shown and "crossed" not in shown
    (look,) = (a for a in desk.json("alerts", "list", "cgd", "--closed") if a["alert"] == "look-1")
    assert [each["state"] for each in look["deliveries"]] == ["delivered"] * 2
    assert look["acknowledgement"] and not look["awaits_acknowledgement"]
