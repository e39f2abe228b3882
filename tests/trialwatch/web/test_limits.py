import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from tests.support.desk import Clock
from tests.support.site import serving, wait_for
from tests.support.trials import CGD
from trialwatch.operations import status
from trialwatch.web import request_limits

T = "/api/v1/trials/cgd"


@pytest.fixture
def site(desk):
    desk.add(CGD.protocol())
    desk.environment |= {"TRIALWATCH_RATE_LIMIT": "100", "TRIALWATCH_BASE_URL": "https://t.example"}
    with serving(desk, Clock()) as site:
        yield site


def status_of_unfinished(site, path, token, length):
    head = f"POST {path} HTTP/1.1\r\nHost: t\r\nAuthorization: Bearer {token}\r\n"
    with socket.create_connection(("127.0.0.1", urlsplit(site.url).port), 120) as connection:
        connection.sendall(f"{head}Content-Length: {length}\r\n\r\nsubject_id".encode())
        return int(connection.recv(100).split()[1])


def test_each_token_has_its_own_rate_and_strangers_share_a_small_one(site):
    eager, other, stranger = site.person("feed"), site.person("blinded"), site.visitor("wrong")
    assert [stranger.get(T).status_code for _ in range(3)] == [401, 401, 429]
    assert site.visitor().get("/login").status_code == 429
    answers = [eager.get("/api/v1/trials") for _ in range(101)]
    assert [answer.status_code for answer in answers] == [200] * 100 + [429]
    assert 1 <= int(answers[-1].headers["retry-after"]) <= 60
    assert other.get(T).status_code == stranger.get("/healthz").status_code == 200


def test_one_callers_slow_requests_leave_room_for_others(site, monkeypatch):
    inside, release = [], threading.Event()
    slow, other = site.person("blinded"), site.person("committee")
    monkeypatch.setattr(
        "trialwatch.operations.reporting.past",
        lambda *_: inside.append(1) or release.wait(120) * [],
    )
    with ThreadPoolExecutor(45) as pool:
        answers = [pool.submit(slow.get, f"{T}/reports") for _ in range(45)]
        try:
            wait_for(lambda: len(inside) >= request_limits.AT_ONCE)
            assert (
                other.get(f"{T}/alerts").status_code == 200
                and len(inside) == request_limits.AT_ONCE
            )
        finally:
            release.set()
    assert [answer.result().status_code for answer in answers] == [200] * 45


def test_a_body_is_refused_for_its_declared_size_or_when_it_stalls(site, desk, monkeypatch):
    token = site.person("feed").token
    assert status_of_unfinished(site, f"{T}/feed", token, 100 * 2**20 + 1) == 413
    assert status_of_unfinished(site, "/api/v1/calc/boundaries", token, 10 * 2**20 + 1) == 413
    monkeypatch.setattr("trialwatch.web.guard.BODY_TIMEOUT_SECONDS", 0.1)
    assert status_of_unfinished(site, f"{T}/feed", token, 100 * 2**20) == 408
    assert desk.dump()["snapshot"] == []


def test_a_body_without_a_declared_size_is_cut_off_too(site):
    pieces = (b" " * 2**20 for _ in range(11))
    assert site.person("feed").post("/api/v1/calc/boundaries", content=pieces).status_code == 413


@pytest.mark.parametrize("path", ["/login", "/nowhere", T])
def test_every_answer_has_the_security_headers(site, path):
    headers = site.visitor().get(path).headers
    assert headers["strict-transport-security"].startswith("max-age=")
    assert (headers["x-frame-options"], headers["cache-control"]) == ("DENY", "no-store")
    assert "frame-ancestors 'none'" in headers["content-security-policy"]


def test_a_bad_setting_is_named(desk):
    desk.environment["TRIALWATCH_RATE_LIMIT"] = "many"
    output = desk.attempt("trial", "list")
    assert output.status == 1 and output.err.startswith("TRIALWATCH_RATE_LIMIT: ")


def test_a_remembered_view_follows_each_change_by_another_process(site, desk, plain_reports):
    reader, seen = site.person("blinded"), []
    amended = desk.write("amended.toml", CGD.protocol(top='title = "Zürich"'))
    for words in (
        ["codes", "cgd", CGD.codes],
        ["ingest", "cgd", desk.write("f.csv", CGD.extract("1989-06-30")), "--as-of", "1989-06-30"],
        ["run"],
        ["trial", "amend", amended],
        ["look", "extra", "cgd", "--reason", "The supply ends."],
        ["run"],
        ["decision", "record", "cgd", "stop"],
        ["decision", "release", "cgd"],
    ):
        desk.run(*words)
        site.here.clock.advance(seconds=1)
        seen.append(reader.get(T).json())
        assert seen[-1] == status.open_status(site.here, "cgd").model_dump(mode="json"), words
    assert len({str(view | {"generated_at": None}) for view in seen}) == 7
