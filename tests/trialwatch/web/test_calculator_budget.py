"""A calculator over HTTP is answered or refused within a budget, and leaves no process behind."""

import contextlib
import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.processes import started
from tests.support.reference import CASES, mismatches
from tests.support.site import serving, wait_for
from tests.support.trials import CGD
from trialwatch.operations.calculations import exchange, pool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
CALC = "/api/v1/calc"
SMALL = {"subjects": 10, "responses": 3}
# Hours of work, in a small request.
HEAVY = {
    "time": list(range(1, 2001)),
    "event": [1, 1, 0, 0] * 500,
    "arm": [0, 1] * 1000,
    "withdrawn": [0, 0, 1, 1] * 500,
    "potential_time": [3000] * 2000,
    "deltas": list(range(1, 201)),
    "imputations": 20_000,
}


@pytest.fixture
def site(desk):
    desk.add(CGD.protocol())
    with serving(desk) as site:
        yield site


@pytest.fixture
def unhurried(monkeypatch):
    """With this budget, only its caller's leaving can end a heavy calculation during a test."""
    monkeypatch.setattr(exchange, "CPU_SECONDS", 600)
    monkeypatch.setattr(pool, "DEADLINE_SECONDS", 600)


def children(pid):
    found = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            found += map(int, task.read_text().split())
    return found


def command_of(pid):
    """It is empty once the process has ended."""
    try:
        return Path(f"/proc/{pid}/cmdline").read_text()
    except OSError:
        return ""


def workers(server=None):
    return [pid for pid in children(server or os.getpid()) if "calculations" in command_of(pid)]


def forks(server=None):
    return [pid for worker in workers(server) for pid in children(worker) if command_of(pid)]


def heavy_request(url, token):
    """An open connection, on which the heavy request has been sent."""
    body = json.dumps(HEAVY)
    head = f"POST {CALC}/tipping-point HTTP/1.1\r\nHost: t\r\nAuthorization: Bearer {token}\r\n"
    connection = socket.create_connection(("127.0.0.1", urlsplit(url).port), 120)
    connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
    return connection


def small(person):
    return person.post(f"{CALC}/binomial-interval", json=SMALL)


@pytest.mark.long
def test_every_reference_case_is_within_the_budget(site):
    person = site.person("blinded")
    for case in CASES:
        answer = person.post(f"{CALC}/{case['method']}", json=case["inputs"])
        assert answer.status_code == 200, (case["id"], answer.text)
        assert list(mismatches(answer.json(), case["expected"], case["tolerance"])) == []


def test_too_much_time_or_memory_is_refused_with_where_to_go_instead(site, monkeypatch):
    person = site.person("blinded")
    bad = person.post(f"{CALC}/binomial-interval", json={"subjects": 1, "responses": 2})
    assert (bad.status_code, bad.json()["detail"][:15]) == (422, "responses: 2 is")
    assert person.post(f"{CALC}/binomial", json=SMALL).status_code == 404

    # A few seconds' work that needs more than 300 MB, so that only the memory can refuse it.
    monkeypatch.setattr(exchange, "CPU_SECONDS", 600)
    wide = {"control_median": 9, "dropout_hazard": 0.1, "times": [1]}
    wide["at_risk"] = {"time": list(range(300_000))}
    refusals = {"expected-events": person.post(f"{CALC}/expected-events", json=wide)}
    monkeypatch.setattr(exchange, "CPU_SECONDS", 0.2)
    refusals["tipping-point"] = person.post(f"{CALC}/tipping-point", json=HEAVY)
    for method, answer in refusals.items():
        assert answer.status_code == 422
        assert f"`trialwatch calc {method}` or from Python" in answer.json()["detail"]
    assert small(person).json()["estimate"] == 0.3
    wait_for(lambda: not forks())


@pytest.mark.parametrize(("callers", "running"), [(1, 2), (8, 8)])
def test_eight_heavy_requests_leave_room_and_stop_when_their_callers_go(
    site, unhurried, callers, running
):
    tokens = [site.person("blinded", name=f"heavy{k}").token for k in range(callers)]
    other = site.person("committee")
    with contextlib.ExitStack() as connections:
        for k in range(8):
            connections.enter_context(heavy_request(site.url, tokens[k % callers]))
        wait_for(lambda: len(forks()) == running)
        heavy = set(forks())
        assert small(other).status_code == other.get("/api/v1/trials/cgd").status_code == 200
        wait_for(lambda: set(forks()) == heavy)
    wait_for(lambda: not forks())


def test_what_cannot_be_finished_in_time_is_ended_and_what_waited_is_told_to_come_back(
    site, unhurried, monkeypatch
):
    monkeypatch.setattr(pool, "DEADLINE_SECONDS", 2)
    person = site.person("blinded")
    with ThreadPoolExecutor(3) as threads:
        sent = [threads.submit(person.post, f"{CALC}/tipping-point", json=HEAVY) for _ in range(3)]
    answers = sorted((each.result() for each in sent), key=lambda answer: answer.status_code)
    assert [answer.status_code for answer in answers] == [422, 422, 429]
    assert answers[-1].headers["retry-after"] == "10"
    wait_for(lambda: not forks())


def test_a_worker_that_died_is_replaced_and_the_last_one_stops_with_the_server(desk):
    desk.add(CGD.protocol())
    with serving(desk) as site:
        person = site.person("blinded")
        assert small(person).status_code == 200
        (first,) = workers()
        os.kill(first, signal.SIGKILL)
        wait_for(lambda: small(person).status_code == 200)
        assert workers() not in ([], [first])
    assert workers() == []


@pytest.mark.long
def test_no_process_outlives_a_server_that_is_killed(desk):
    desk.add(CGD.protocol())
    token = desk.run("token", "create", "x", "--role", "blinded", "--trial", "cgd").out.strip()
    with started(desk, "serve", "--port", "0") as server, heavy_request(server.url, token):
        left = wait_for(lambda: forks(server.popen.pid)) + workers(server.popen.pid)
        server.popen.kill()
        wait_for(lambda: not any(map(command_of, left)))
    assert len(left) == 2
