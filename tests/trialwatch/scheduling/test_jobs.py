import contextlib
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.trials import protocol
from trialwatch.alerts.sending import deliver
from trialwatch.designs import read_protocol
from trialwatch.errors import ServiceError
from trialwatch.operations import alerts, registration, status
from trialwatch.scheduling import rounds
from trialwatch.scheduling.broker import Broker
from trialwatch.scheduling.local_workers import LocalWorkers
from trialwatch.store import due_times

pytestmark = pytest.mark.usefixtures("plain_reports")


def listed(watch, query):
    with watch.here.session(writes=False) as session:
        return query(session, watch.clock())


def wake(here, trial):
    with here.writing(trial) as tx:
        due_times.wake(tx)


def test_news_goes_before_a_night_that_has_waited_longer(watch, desk):
    for name in "abc":
        text = protocol(name=name).encode()
        registration.add_trial(watch.here, read_protocol(text, "protocol"), text)
        wake(watch.here, name)
        watch.clock.advance(seconds=1)
        assert rounds.run_round_if_due(watch.here, name).failures == []
    assert listed(watch, due_times.trials_due) == []
    watch.clock.advance(days=1)
    longest_first = sorted(desk.dump()["trial"], key=lambda row: row["due_at"])
    *others, last = (row["id"] for row in longest_first)
    wake(watch.here, last)
    assert listed(watch, due_times.trials_due) == [last, *others]


def test_what_arrives_during_a_round_makes_another_due(watch, monkeypatch):
    watch.add()
    with monkeypatch.context() as patch:
        patch.setattr(rounds, "run_night", wake)
        rounds.run_round_if_due(watch.here, "cgd")
    assert rounds.run_round_if_due(watch.here, "cgd")
    assert rounds.run_round_if_due(watch.here, "cgd") is None


def test_a_job_that_another_has_or_that_names_no_trial_does_nothing(watch):
    watch.add()
    with watch.here.database.lock("round:cgd"), ThreadPoolExecutor() as other:
        assert other.submit(rounds.run_round_if_due, watch.here, "cgd").result() is None
    assert rounds.run_round_if_due(watch.here, "unknown") is None
    assert listed(watch, due_times.trials_due) == ["cgd"]


def test_a_delivery_that_lacks_a_setting_waits_but_holds_up_no_new_one(watch, hooks):
    watch.add(rest=hooks.recipient("open").replace("HOOK_SECRET", "UNSET"))
    for wait in (
        lambda: watch.clock.advance(minutes=5),
        lambda: alerts.send_test(watch.here, "cgd"),
    ) * 2:
        alerts.send_test(watch.here, "cgd")
        deliver(watch.here, "cgd")
        watch.clock.advance(seconds=1)
        assert listed(watch, due_times.trials_with_alerts_due) == []
        wait()
        assert listed(watch, due_times.trials_with_alerts_due) == ["cgd"]


def test_a_delivery_shows_its_problem_when_the_key_is_lost(watch, hooks, desk, caplog):
    watch.add(rest=hooks.recipient("open"))
    alerts.send_test(watch.here, "cgd")
    (desk.home / "master.key").unlink()
    workers = LocalWorkers(watch.here)
    for _ in range(2):
        workers.do("delivery", "cgd")
    assert "cannot be read" in caplog.text and listed(watch, due_times.trials_with_alerts_due) == []
    assert "recipients could not be read" in status.listing(watch.here, "cgd").attention[0]


def test_a_running_process_leaves_alone_a_database_that_a_newer_one_has_migrated(watch, caplog):
    watch.add()
    with watch.here.database.connect(writes=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    LocalWorkers(watch.here).do("round", "cgd")
    assert "from a newer Trialwatch" in caplog.text and listed(watch, due_times.trials_due) == [
        "cgd"
    ]


@pytest.mark.parametrize(
    "url", ["", "amqp://u:secret@host", "redis://:secret@host:x", "redis://h/x"]
)
def test_a_bad_address_of_the_broker_is_refused_and_not_repeated(desk, url):
    desk.environment["TRIALWATCH_BROKER_URL"] = url
    with desk.installation() as here, pytest.raises(ServiceError, match="must be set") as refusal:
        Broker(here)
    assert "secret" not in str(refusal.value)


def test_the_brokers_certificate_is_checked(desk):
    desk.environment["TRIALWATCH_BROKER_URL"] = "rediss://localhost:6380/0"
    with desk.installation() as here, contextlib.closing(Broker(here)) as broker:
        assert broker.app.connection_for_write().ssl["ssl_cert_reqs"] == ssl.CERT_REQUIRED
