"""What travels in the clear beside a message: its id and its size."""

import hashlib
import json
from datetime import UTC, datetime

import pytest

from tests.support.desk import Clock
from tests.support.receivers import text_of
from tests.support.trials import CGD
from trialwatch.alerts.sending import deliver
from trialwatch.cycle import run_cycle
from trialwatch.operations import alerts
from trialwatch.store.tables import Delivery

pytestmark = pytest.mark.usefixtures("plain_reports")
OF_LOOKS = 'types = ["look.completed", "boundary.crossed"]'


def unkeyed(occasion, body):
    """Return the id that release 0.1.0 gave, which anyone could compute from a guess."""
    content = [occasion, body["type"], body["data"]]
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return f"msg_{hashlib.sha256(text.encode()).hexdigest()[:32]}"


def test_a_right_guess_at_the_content_does_not_give_the_id(new_desk, hooks):
    recipients = hooks.recipient("closed", OF_LOOKS)
    recipients += hooks.recipient("open", 'types = ["look.completed"]')
    for desk in (new_desk(), new_desk()):
        desk.load(CGD, looks=[44], rest=recipients)
        desk.run("run")
    assert not any(each.id == unkeyed("look-1", each.verified()) for each in hooks.requests)
    closed = [each.id for each in hooks.requests if each.path == "/closed"]
    assert len(set(closed)) == len(closed) == 4  # not even with every input of the trial


def test_ids_outlast_a_resend_a_rotation_and_a_restore(desk, new_desk, hooks, mailbox):
    recipients = hooks.recipient("closed", OF_LOOKS) + mailbox.recipient("closed", OF_LOOKS)
    desk.load(CGD, looks=[44], rest=recipients)
    desk.run("backup", "before.zip")
    desk.run("run")
    desk.run("key", "rotate")
    desk.run("alerts", "resend", "cgd", "look-1")
    heir = new_desk()
    heir.environment["TRIALWATCH_KEY_FILE"] = str(desk.home / "master.key")
    heir.run("restore", desk.folder / "before.zip")
    heir.run("run")
    ids = [each.id for each in hooks.requests if each.verified()["type"] in OF_LOOKS]
    assert ids == ids[:2] * 3 and ids[0] != ids[1]
    mails = [mail for mail in mailbox.received("closed") if "Look 1" in mail["subject"]]
    assert [mail["message-id"] for mail in mails] == [f"<{each}@localhost>" for each in ids]


def test_a_delivery_half_done_by_the_first_release_is_finished(desk, hooks):
    desk.load(CGD, looks=[44], rest=hooks.recipient("closed", OF_LOOKS))
    data = {"trial": "cgd", "look": 1, "cutoff": CGD.expected[2]["cutoff"], "events": 44}
    arrived = json.dumps([unkeyed("look-1", {"type": "look.completed", "data": data})])
    with desk.installation() as here:
        run_cycle(here, "cgd")
        with here.writing("cgd") as tx:
            (row,) = tx.all(Delivery, Delivery.occasion == "look-1")
            label = "sent:look-1:closed:closed hook:1"
            row.sealed_sent = here.vault(tx).seal(label, arrived, room=512)
        deliver(here, "cgd")
    assert [each["type"] for each in hooks.received("closed")] == ["boundary.crossed"]


def test_closed_messages_are_all_of_one_size(desk, hooks, mailbox):
    desk.load(CGD, rest=hooks.recipient("closed") + mailbox.recipient("closed"))
    desk.run("run")
    assert len({each["type"] for each in hooks.received("closed")}) > 2
    assert {len(each.body) for each in hooks.requests} == set(mailbox.sizes) == {4096}


def test_a_mail_sent_again_has_a_new_date_and_says_when_it_was_raised(desk, mailbox):
    desk.load(CGD, looks=[44], rest=mailbox.recipient("closed", 'types = ["boundary.crossed"]'))
    clock = Clock(datetime(2025, 3, 1, 12, tzinfo=UTC))
    with desk.installation(clock) as here:
        run_cycle(here, "cgd")
        deliver(here, "cgd")
        clock.advance(days=1)
        alerts.resend(here, "cgd", "look-1")
        deliver(here, "cgd")
    first, second = mailbox.received("closed")
    assert first["message-id"] == second["message-id"]
    assert [mail["date"].datetime.day for mail in (first, second)] == [1, 2]
    assert "dates from" in text_of(second) and "dates from" not in text_of(first)
