"""Servers and workers as real processes, on a real PostgreSQL and Redis."""

import base64
import contextlib
import json
import random
import threading
import time

import pytest

from tests.support.faults import alerts_at, all_told, assert_whole, repeats
from tests.support.receivers import Hooks, Mailbox
from tests.support.servers import lasting_port
from tests.support.site import wait_for
from tests.support.trials import CGD

pytestmark = pytest.mark.slow
CROSSINGS = 'types = ["boundary.crossed"]'


def both(hooks):
    return hooks.recipient("open") + hooks.recipient("closed")


def test_two_servers_and_two_workers_do_everything_once(cluster, hooks, redis):
    trials = [f"t{k}" for k in range(4)]
    for trial in trials:
        cluster.add(trial, both(hooks))
    servers = [cluster.server(), cluster.server()]
    assert [cluster.post(servers[k % 2], trial) for k, trial in enumerate(trials)] == [200] * 4

    with redis.client() as client, cluster.desk.installation() as here:
        queue = f"trialwatch.{here.database.name}.round"
        wait_for(lambda: client.llen(queue) >= 4)
        messages = [json.loads(each) for each in client.lrange(queue, 0, -1)]
    bodies = [json.loads(base64.b64decode(each["body"])) for each in messages]
    assert all(ids[0] in trials and len(ids) == 1 and not more for ids, more, _ in bodies)
    assert cluster.desk.dump()["finding"] == [], "the servers must leave cycles to the workers"

    # While one worker is held up in a round, the other must do the rest.
    with cluster.desk.installation() as here, here.monitoring_paused("t0"):
        workers = [cluster.worker(), cluster.worker()]
        wait_for(lambda: all(all_told(hooks, trial) for trial in trials[1:]), 300)
    wait_for(cluster.is_idle)

    assert [process.stop() for process in (*workers, *servers)] == [0] * 4
    assert all("look 3 is done" in worker.text for worker in workers)
    assert {r["level"] for process in (*workers, *servers) for r in process.records} == {"info"}
    assert all_told(hooks, "t0") and repeats(hooks) == 0
    assert_whole(cluster.desk, trials)


def test_work_goes_on_after_the_broker_and_the_database_crash(cluster, hooks, postgres, redis):
    cluster.add("cgd", both(hooks))
    server, worker = cluster.server(), cluster.worker()
    worker.says("ready")

    def readiness():
        answer = cluster.ask(server, "/readyz", "cgd")
        return answer.status_code, answer.json()["status"]

    assert readiness() == (200, "ready")
    with redis.away():
        assert cluster.post(server, "cgd", "1989-06-30") == 200
        assert readiness() == (200, "degraded")
        assert "trialwatch_broker_up 0.0" in cluster.ask(server, "/metrics", "cgd").text
        server.says("The broker cannot be reached")
    wait_for(lambda: alerts_at(hooks, "closed", "look.completed", "cgd") == [1], 300)
    wait_for(cluster.is_idle)

    # The database goes when a receiver has a message, and before that can be noted.
    arrived, gone = threading.Event(), threading.Event()
    hooks.answers = [
        lambda h: (arrived.set(), gone.wait(120), h.send_response(204), h.end_headers())
    ]
    assert cluster.post(server, "cgd", "1989-08-20") == 200
    assert arrived.wait(120)
    with postgres.away():
        gone.set()
        assert cluster.post(server, "cgd") == 503
        assert readiness() == (503, "unready")
        assert server.popen.poll() is None
        worker.says("The database cannot be used")
    assert cluster.post(server, "cgd") == 200
    wait_for(lambda: all_told(hooks, "cgd") and cluster.is_idle(), 300)

    assert (worker.stop(), server.stop()) == (0, 0)
    assert "Scheduling goes on" in server.text
    assert not any("Traceback" in r["message"] for r in server.records + worker.records)
    assert len(cluster.desk.dump()["snapshot"]) == 3
    assert_whole(cluster.desk)


def test_workers_and_a_server_killed_at_random_lose_nothing(cluster, hooks):
    trials, rng = [f"t{k}" for k in range(4)], random.Random(3)
    for trial in trials:
        cluster.add(trial, both(hooks))
    server = cluster.server()
    for trial in trials:
        worker = cluster.worker()
        assert cluster.post(server, trial) == 200
        worker.says("look . is done")
        time.sleep(rng.uniform(0, 0.3))
        worker.kill()
    server.kill()
    cluster.server(), cluster.worker()
    wait_for(lambda: all(all_told(hooks, each) for each in trials) and cluster.is_idle(), 300)
    assert_whole(cluster.desk, trials)


def test_a_worker_that_is_told_to_stop_finishes_its_round_first(cluster, postgres):
    cluster.add("cgd", "")
    cluster.desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    with cluster.desk.installation() as here, here.monitoring_paused("cgd"):
        _, worker = cluster.server(), cluster.worker()
        with postgres.client() as client:
            wait_for(lambda: client.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        worker.popen.terminate()
    assert worker.wait() == 0 and cluster.is_idle()
    assert_whole(cluster.desk)


def test_bad_receivers_hold_up_no_other_and_each_alert_arrives_or_shows(cluster):
    over = threading.Event()

    def drip(handler):
        with contextlib.suppress(OSError):
            handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not over.wait(0.5):
                handler.wfile.write(b"x")

    answers = {
        "hangs": lambda _: over.wait(300),
        "drips": drip,
        "busy": (429, {"Retry-After": "1"}),
        "gone": (410, {}),
        "broken": (500, {}),
        "sound": (204, {}),
    }
    with contextlib.ExitStack() as stack:
        stack.callback(over.set)
        receivers = {name: stack.enter_context(contextlib.closing(Hooks())) for name in answers}
        for name, hooks in receivers.items():
            hooks.answers = [answers[name]]
            cluster.add(name, hooks.recipient("closed", CROSSINGS))
        (mailbox := Mailbox(port=lasting_port())).close()
        cluster.desk.environment["TRIALWATCH_SMTP_URL"] = f"smtp://127.0.0.1:{mailbox.port}"
        cluster.add("mail", mailbox.recipient("closed", CROSSINGS))
        server, worker = cluster.server(), cluster.worker()
        for trial in cluster.tokens:
            assert cluster.post(server, trial, "1989-08-20") == 200

        def delivery(trial):
            rows = cluster.desk.dump()["delivery"]
            found = (r for r in rows if (r["trial_id"], r["occasion"]) == (trial, "look-2"))
            return next(found, {"state": None, "problem": None})

        wait_for(lambda: delivery("mail")["problem"], 300)
        (stuck,) = cluster.desk.json("status", "mail", "--closed")["undelivered"]
        assert stuck["problem"] == "The mail server could not be reached."
        mailbox = stack.enter_context(contextlib.closing(Mailbox(port=mailbox.port)))
        cluster.desk.run("run", "mail", "--retry")

        ends = {trial: "failed" if trial == "gone" else "delivered" for trial in cluster.tokens}
        wait_for(lambda: {trial: delivery(trial)["state"] for trial in ends} == ends, 300)
    for name, hooks in receivers.items():
        assert len(hooks.requests) == (1 if name in ("gone", "sound") else 2), name
        assert alerts_at(hooks, "closed", "boundary.crossed", name) == [2]
    assert len(mailbox.received("closed")) == 1
    (failed,) = cluster.desk.json("status", "gone", "--closed")["undelivered"]
    assert (failed["state"], failed["problem"]) == ("failed", "The webhook answered 410.")
    assert worker.stop() == 0 and "look-2" not in worker.text
    cluster.desk.run("audit", "verify")


def test_the_logs_and_metrics_of_real_processes_do_not_depend_on_the_codes(new_cluster, hooks):
    def seen_with(codes):
        cluster = new_cluster()
        with contextlib.closing(Hooks()) as committee:
            committee.answers = [(410, {})] * 9
            cluster.add(
                "cgd", hooks.recipient("open") + committee.recipient("closed", CROSSINGS), codes
            )
            server, worker = cluster.server(), cluster.worker()
            wait_for(cluster.is_idle)
            assert cluster.post(server, "cgd") == 200
            wait_for(cluster.is_idle)
        metrics = cluster.ask(server, "/metrics", "cgd").text
        assert (server.stop(), worker.stop()) == (0, 0)
        log = [
            str({**record, "logged_at": None}).replace(server.url, "")
            for record in server.records + worker.records
        ]
        return len(committee.requests), metrics, sorted(log)

    (crossings, *real), (none, *null) = seen_with(None), seen_with(CGD.null_codes())
    assert (crossings, none) == (2, 0)
    assert "trialwatch_looks_total 3.0" in real[0] and "look 3 is done" in str(real[1])
    assert real == null
