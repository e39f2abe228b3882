import contextlib
import socket
import threading
import time
from datetime import timedelta

import pytest

from tests.support.certificates import server_context
from tests.support.desk import Clock
from tests.support.receivers import SECRET, Hooks, Mailbox, free_port, text_of
from tests.support.trials import CGD
from trialwatch.alerts import webhook
from trialwatch.alerts.sending import deliver
from trialwatch.cycle import run_cycle

pytestmark = pytest.mark.usefixtures("plain_reports")
OF_LOOKS = ("look.completed", "boundary.crossed")


def only_looks(recipients):
    recipients = recipients.replace('"open"\n', '"open"\ntypes = ["look.completed"]\n')
    return recipients.replace('"closed"\n', f'"closed"\ntypes = {list(OF_LOOKS)}\n')


@contextlib.contextmanager
def one_alert(desk, recipients, crosses=False):
    """One look's alert in the outbox, a clock, and a function that makes one pass over it."""
    desk.load(CGD, looks=[44] if crosses else [22, 99], rest=only_looks(recipients))
    clock = Clock()
    with desk.installation(clock) as here:
        run_cycle(here, "cgd")
        yield clock, lambda **options: deliver(here, "cgd", **options)


def test_each_audience_gets_its_alerts_once_by_webhook_and_by_mail(desk, hooks, mailbox):
    audiences = ("open", "closed", "randomization")
    desk.load(
        CGD, rest=only_looks("".join(s.recipient(a) for s in (hooks, mailbox) for a in audiences))
    )
    desk.run("run")

    completed = [
        {"trial": "cgd", "look": number, "cutoff": look["cutoff"], "events": look["events"]}
        for number, look in enumerate(CGD.expected, start=1)
    ]
    assert [each["data"] for each in hooks.received("open")] == completed
    assert [each["data"] for each in hooks.received("closed", "look.completed")] == completed
    crossed = [each["data"] for each in hooks.received("closed", "boundary.crossed")]
    for number, data, look in zip([2, 3], crossed, CGD.expected[1:], strict=True):
        assert (data["look"], data["arm"], data["boundary"]) == (number, "interferon", "efficacy")
        assert [data["z"], data["bound"]] == pytest.approx(
            [look["logrank_z"], look["efficacy_bound_z"]]
        )
    assert hooks.received("randomization") == mailbox.received("randomization") == []

    to_open, to_closed = mailbox.received("open"), mailbox.received("closed")
    assert (len(to_open), len(to_closed)) == (3, 5)
    assert "efficacy boundary was crossed for interferon at look 2" in text_of(to_closed[2])
    assert {mail["subject"] for mail in to_closed} == {mail["subject"] for mail in to_open}

    desk.run("run")
    assert (len(hooks.requests), len(mailbox.messages)) == (8, 8)


def test_a_failing_receiver_is_tried_ever_less_often_under_one_id_and_never_given_up(desk, hooks):
    hooks.answers = [(500, {})] * 11
    with one_alert(desk, hooks.recipient("open")) as (clock, attempt):
        waits = []
        while (status := attempt()[0]).state == "pending":
            waits.append((status.next_attempt_at - clock.now).total_seconds())
            clock.now = status.next_attempt_at - timedelta(seconds=1)
            attempt()
            assert len(hooks.requests) == len(waits)
            clock.advance(seconds=1)
    planned = [5, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24, 24, 24))]
    assert all(0.8 * most <= wait <= most for wait, most in zip(waits, planned, strict=True))
    assert len({(request.id, request.body) for request in hooks.requests}) == 1
    assert hooks.requests[-1].verified()["type"] == "look.completed"


def test_only_the_notice_that_failed_is_sent_again(desk, hooks):
    hooks.answers = [(400, {}), (204, {})]
    with one_alert(desk, hooks.recipient("closed"), crosses=True) as (clock, attempt):
        attempt()
        clock.advance(seconds=5)
        assert attempt()[0].state == "delivered"
    assert [each["type"] for each in hooks.received("closed")] == [*OF_LOOKS, "look.completed"]


def test_a_busy_receiver_is_left_alone_for_as_long_as_it_asks(desk, hooks):
    hooks.answers = [(429, {"Retry-After": "120"})]
    with one_alert(desk, hooks.recipient("closed"), crosses=True) as (clock, attempt):
        assert attempt()[0].next_attempt_at == clock.now + timedelta(seconds=120)
    assert len(hooks.requests) == 1


def test_a_receiver_that_is_gone_shows_as_failed_until_it_is_retried(desk, hooks):
    hooks.answers = [(410, {})]
    desk.load(CGD, looks=[22, 99], rest=only_looks(hooks.recipient("closed")))
    for _ in range(2):
        assert "has not reached closed hook. The webhook answered 410." in desk.run("run").err
    assert desk.json("status", "cgd", "--closed")["undelivered"][0]["state"] == "failed"
    assert desk.run("run", "--retry").err == ""
    assert len(hooks.requests) == 2


def test_a_redirect_is_not_followed(desk, hooks):
    hooks.answers = [(307, {"Location": "/elsewhere"})]
    with one_alert(desk, hooks.recipient("open")) as (_, attempt):
        assert attempt()[0].problem == "The webhook answered 307."
    assert [request.path for request in hooks.requests] == ["/open"]


def test_a_receiver_that_drips_is_cut_off(desk, hooks, monkeypatch):
    def drip(handler):
        with contextlib.suppress(OSError):
            for byte in b"HTTP/1.1 200 OK\r\nX-Slow: " + b"x" * 40 + b"\r\n\r\n":
                handler.wfile.write(bytes([byte]))
                time.sleep(0.05)

    hooks.answers = [drip]
    monkeypatch.setattr(webhook, "DEADLINE_SECONDS", 0.5)
    with one_alert(desk, hooks.recipient("open")) as (_, attempt):
        assert attempt()[0].problem == "The webhook did not answer in time."


def test_a_mail_server_that_drips_is_cut_off(desk, mailbox, monkeypatch):
    def drip():
        with contextlib.suppress(OSError), listener.accept()[0] as connection:
            for _ in range(2000):
                connection.sendall(b"220-Wait\r\n")
                time.sleep(0.05)
            finished.set()

    monkeypatch.setattr("trialwatch.alerts.mail.DEADLINE_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        desk.environment["TRIALWATCH_SMTP_URL"] = f"smtp://127.0.0.1:{listener.getsockname()[1]}"
        finished = threading.Event()
        threading.Thread(target=drip, daemon=True).start()
        with one_alert(desk, mailbox.recipient("open")) as (_, attempt):
            assert attempt()[0].problem == "The mail server could not be reached."
    assert not finished.is_set()


@pytest.mark.long
def test_a_process_killed_while_sending_loses_nothing(desk, hooks):
    arrived, killed = threading.Event(), threading.Event()
    hooks.answers = [lambda _: (arrived.set(), killed.wait(60))]
    desk.load(CGD, looks=[22, 99], rest=only_looks(hooks.recipient("open")))
    process = desk.spawn("run")
    assert arrived.wait(60)
    process.kill()
    process.communicate()
    killed.set()
    desk.run("run")
    first, second = hooks.requests
    assert (first.id, first.body) == (second.id, second.body)


@pytest.mark.parametrize("setting", ["HOOK_SECRET", "TRIALWATCH_WEBHOOK_ALLOW"])
def test_an_alert_waits_for_a_missing_setting_and_goes_once_it_is_there(desk, hooks, setting):
    desk.load(CGD, looks=[22, 99], rest=only_looks(hooks.recipient("open")))
    value = desk.environment.pop(setting)
    assert setting in desk.run("run").err and hooks.requests == []
    desk.environment[setting] = value
    desk.run("run")
    assert len(hooks.received("open")) == 1


def test_two_secrets_both_sign(desk, hooks):
    desk.environment["HOOK_SECRET"] = f"whsec_b3RoZXIgc2VjcmV0 {SECRET}"
    with one_alert(desk, hooks.recipient("open")) as (_, attempt):
        attempt()
    assert hooks.requests[0].verified() == hooks.requests[0].verified("whsec_b3RoZXIgc2VjcmV0")


@pytest.mark.parametrize(("refusal", "state"), [("451 Later", "pending"), ("550 No", "failed")])
def test_a_refused_mail_is_kept(desk, mailbox, refusal, state):
    mailbox.refusal = refusal
    with one_alert(desk, mailbox.recipient("open")) as (_, attempt):
        assert attempt()[0].state == state
        mailbox.refusal = None
        assert attempt(retry=True)[0].state == "delivered"
    assert len(mailbox.messages) == 1


def test_a_mail_server_that_is_down_does_not_hold_up_a_webhook(desk, hooks, mailbox):
    desk.environment["TRIALWATCH_SMTP_URL"] = f"smtp://127.0.0.1:{free_port()}"
    with one_alert(desk, mailbox.recipient("open", name="a") + hooks.recipient("open")) as (
        _,
        attempt,
    ):
        assert [status.state for status in attempt()] == ["pending", "delivered"]


def test_both_channels_check_the_certificate(desk, monkeypatch):
    context, trusted = server_context(desk.folder)
    with (
        contextlib.closing(Hooks(tls=context)) as hooks,
        contextlib.closing(Mailbox(tls_context=context, require_starttls=True)) as mailbox,
    ):
        desk.environment["TRIALWATCH_SMTP_URL"] = f"smtp://localhost:{mailbox.port}"
        desk.environment["TRIALWATCH_WEBHOOK_ALLOW"] = "localhost"
        hook = hooks.recipient("open").replace("http://127.0.0.1", "https://localhost")
        with one_alert(desk, hook + mailbox.recipient("open")) as (_, attempt):
            assert ["not trusted" in status.problem for status in attempt()] == [True, True]
            assert hooks.requests == mailbox.messages == []
            monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
            assert [status.problem for status in attempt(retry=True)] == [None, None]
        assert hooks.requests[0].headers["host"] == f"localhost:{hooks.port}"
