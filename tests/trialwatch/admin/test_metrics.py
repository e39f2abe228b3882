"""Metrics, readiness and the structured log."""

import json
import logging
import subprocess
import sys
from datetime import date

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.desk import Clock
from tests.support.receivers import free_port
from tests.support.site import serving
from tests.support.trials import CGD, protocol
from trialwatch import logs
from trialwatch.admin.metrics import exposition
from trialwatch.admin.readiness import readiness
from trialwatch.designs import read_protocol
from trialwatch.operations import alerts, decisions, intake, registration
from trialwatch.scheduling.local_workers import LocalWorkers
from trialwatch.store import due_times

pytestmark = pytest.mark.usefixtures("plain_reports")


def samples(text):
    families = text_string_to_metric_families(text)
    found = (sample for family in families for sample in family.samples)
    return {" ".join([s.name[11:], *s.labels.values()]): s.value for s in found}


def register(here, codes, recipients):
    text = CGD.protocol(rest=recipients).encode()
    registration.add_trial(here, read_protocol(text, "protocol"), text)
    intake.receive_codes(here, "cgd", (codes.encode(), "codes"))


def feed(here, day):
    intake.ingest(here, "cgd", [(CGD.extract(day).encode(), "feed")], as_of=date.fromisoformat(day))


def work(here):
    """What the ticker would have done, in a fixed order."""
    for job, due in (
        ("round", due_times.trials_due),
        ("delivery", due_times.trials_with_alerts_due),
    ):
        with here.session(writes=False) as session:
            trials = due(session, here.clock())
        for trial in trials:
            LocalWorkers(here).do(job, trial)


def test_metrics_show_work_that_waits_and_deliveries_that_fail(desk, hooks):
    hooks.answers, clock = [(410, {}), (500, {})], Clock()
    with serving(desk, clock) as site:
        register(
            site.here, CGD.codes.read_text(), hooks.recipient("open", 'types = ["look.completed"]')
        )
        feed(site.here, "1989-08-20")
        scraper = site.person("blinded")
        clock.advance(minutes=10)
        waiting = samples(scraper.get("/metrics").text)
        work(site.here)
        done = samples(scraper.get("/metrics").text)
    assert (waiting["rounds_overdue"], waiting["round_delay_seconds"]) == (1, 600)
    assert (done["rounds_overdue"], done["round_delay_seconds"]) == (0, 0)
    assert [waiting["looks_total"], done["looks_total"], done["snapshots_total"]] == [0, 2, 1]
    assert (done["open_deliveries failed"], done["open_deliveries pending"]) == (1, 1)
    assert (done["trials_in_trouble feed-stale"], done["trials_in_trouble cycle-failed"]) == (1, 0)


def test_shuffling_the_codes_changes_no_metric_readiness_or_log_line(new_desk, hooks, caplog):
    caplog.set_level(logging.INFO, "trialwatch")
    caplog.handler.setFormatter(logs._JsonFormatter())
    only_crossings = hooks.recipient("closed", 'types = ["boundary.crossed"]')

    def seen_with(codes, *, committee_is_busy):
        clock, seen, desk = Clock(), [], new_desk()
        hooks.requests.clear()
        caplog.clear()
        with desk.installation(clock) as here:
            register(here, codes, only_crossings + hooks.recipient("open").replace("HOOK_", "NO_"))
            for day in ("1989-06-30", "1989-08-20"):
                hooks.answers = [(500, {})] * 9
                feed(here, day)
                work(here)
                clock.advance(minutes=6)
                seen += [exposition(here), readiness(here)]
            if committee_is_busy:
                alerts.resend(here, "cgd", "look-2", "closed hook")
                decisions.record(here, "cgd", "stop", "")
            for later in (0, 1, 24 * 60):
                clock.advance(minutes=later)
                seen.append(exposition(here))
                work(here)
        log = [json.loads(line) | {"logged_at": None} for line in caplog.text.splitlines()]
        return len(hooks.requests), seen, log

    tries, *real = seen_with(CGD.codes.read_text(), committee_is_busy=True)
    no_tries, *null = seen_with(CGD.null_codes(), committee_is_busy=False)
    assert tries > 1 and no_tries == 0
    line = {"level": "info", "trial": "cgd", "job": "round", "message": "cgd: look 2 is done"}
    assert any(line.items() <= record.items() for record in real[1])
    assert real == null


def test_the_log_is_json_and_quotes_neither_an_exception_nor_a_warning():
    program = """
import logging, warnings
from trialwatch import logs
logs.start(as_json=True)
warnings.warn("z = 3.064")
logging.getLogger("library").info("chatter")
logging.getLogger("trialwatch.cycle").info("two\\nlines")
try:
    raise ValueError("z = 3.064")
except ValueError as error:
    logging.getLogger("library").exception("Task raised %r", error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    ours, theirs = map(json.loads, done.stderr.splitlines())
    assert (ours["message"], theirs["level"]) == ("two\nlines", "error")
    assert "ValueError" in theirs["message"] and "3.064" not in done.stderr


def test_readiness_follows_the_key_the_schema_and_the_broker(desk):
    desk.add(protocol())
    desk.environment["TRIALWATCH_BROKER_URL"] = f"redis://127.0.0.1:{free_port()}"
    with serving(desk) as site:
        anyone = site.visitor()

        def probe():
            answer = anyone.get("/readyz")
            return answer.status_code, *answer.json().values()

        assert probe() == (200, "degraded", True, True, False)
        (desk.home / "master.key").write_text("x" * 43)
        assert probe() == (503, "unready", True, False, False)
        with site.here.database.connect(writes=True) as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        assert probe() == (503, "unready", False, None, False)
        assert anyone.get("/healthz").status_code == 200
