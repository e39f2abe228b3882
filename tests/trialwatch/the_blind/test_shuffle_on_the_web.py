"""The shuffle test, over every route that a blinded role, an admin or a stranger can try."""

import itertools
import logging

import pytest

from tests.support.desk import Clock
from tests.support.routes import ROUTES
from tests.support.site import serving
from tests.support.trials import CGD
from trialwatch.access import passwords
from trialwatch.designs import read_protocol
from trialwatch.operations import intake, registration
from trialwatch.scheduling.rounds import run_round

RULES = '[monitoring]\nconditional_power = "nightly"\nlow_power = 0.3\n'
BLINDED = ("anonymous", "blinded", "feed", "admin", "outsider")


@pytest.fixture
def world(new_desk, hooks, mailbox, monkeypatch, caplog):
    caplog.set_level(logging.WARNING, "mail.log")
    caplog.set_level(logging.WARNING, "alembic")
    caplog.set_level(logging.INFO)
    passwords.matches(None, "")  # its first call draws secrets, which are counted below
    recipients = hooks.recipient("open") + hooks.recipient("closed")
    text = CGD.protocol(rest=RULES + recipients + mailbox.recipient("open", "reports = true"))

    def run(codes, committee_is_busy):
        counter, clock, seen = itertools.count(), Clock(), {}
        for name in ("token_hex", "token_urlsafe"):
            monkeypatch.setattr(f"secrets.{name}", lambda size: f"{next(counter):0{2 * size}}")
        for record in (hooks.requests, mailbox.messages, caplog):
            record.clear()
        with serving(new_desk(), clock) as site:
            registration.add_trial(site.here, read_protocol(text.encode(), ""), text.encode())
            intake.receive_codes(site.here, "cgd", (codes.encode(), "codes"))
            people = site.everyone()
            for as_of in ("1989-04-01", "1989-08-20"):
                sends = {"content": CGD.extract(as_of), "params": {"as_of": as_of}}
                people["feed"].post("/api/v1/trials/cgd/feed", **sends)
                clock.advance(hours=14 if as_of < "1989-05" else 0)
                assert run_round(site.here, "cgd").failures == []
            member, closed = people["committee"], "/api/v1/trials/cgd/closed"
            found = member.get(closed).json()["looks"][1]["comparisons"][0]["crossed"]
            if committee_is_busy:
                member.get(f"{closed}/report.pdf")
                member.post(f"{closed}/alerts/look-2/acknowledge").raise_for_status()
                member.post(f"{closed}/decisions", json={"decision": "stop"}).raise_for_status()
                people["statistician"].post(f"{closed}/alerts/look-2/resend?to=closed hook")
            clock.advance(hours=24)
            run_round(site.here, "cgd")

            people |= {role: site.person(role, name=f"{role}2") for role in BLINDED[1:4]}
            for route, role in itertools.product(ROUTES, BLINDED):
                for url in sorted({route.url, route.url.replace(".pdf", ".html")}):
                    answer = people[role].send(route.method, url, **route.sends)
                    headers = {k: v for k, v in answer.headers.items() if k != "date"}
                    seen[role, route.method, url] = (answer.status_code, headers, answer.content)
        seen["webhooks"] = [(r.id, r.body) for r in hooks.requests if r.path == "/open"]
        seen["mail"] = [
            (
                mail["subject"],
                [part.get_payload() for part in mail.walk() if not part.is_multipart()],
            )
            for mail in mailbox.received("open")
        ]
        seen["log"] = [r.getMessage() for r in caplog.records if "server process" not in r.msg]
        return found, {each["type"] for each in hooks.received("closed")}, seen

    return run


@pytest.mark.long
def test_nothing_that_the_blinded_can_reach_depends_on_the_codes_or_the_committee(world):
    crossed, told, real = world(CGD.codes.read_text(), committee_is_busy=True)
    not_crossed, told_otherwise, null = world(CGD.null_codes(), committee_is_busy=False)

    assert (crossed, not_crossed) == ("efficacy", None)
    assert "boundary.crossed" in told and "conditional_power.low" in told_otherwise
    assert real["blinded", "GET", "/trials/cgd/reports/1.pdf"][2].startswith(b"%PDF")
    assert real["webhooks"] and real["mail"] and real["log"]
    assert [key for key in real if real[key] != null[key]] == []
