import contextlib
from datetime import UTC, datetime

import httpx2
import pytest

from tests.support.processes import started
from tests.support.servers import Postgres, Redis
from tests.support.trials import CGD


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def either_desk(request, new_desk):
    desk = new_desk(sqlite=True)
    if request.param == "postgresql":
        server = request.getfixturevalue("postgres")
        desk.environment["TRIALWATCH_DATABASE_URL"] = server.new_database()
    return desk


class Cluster:
    """Each process has a home of its own, as on several machines. They share only the key."""

    def __init__(self, new_desk, postgres, redis, stack):
        self._new_desk, self._stack, self.desk = new_desk, stack, new_desk(sqlite=True)
        self.desk.environment |= {
            "TRIALWATCH_DATABASE_URL": postgres.new_database(),
            "TRIALWATCH_BROKER_URL": redis.url(),
            "TRIALWATCH_KEY_FILE": str(self.desk.folder / "key"),
        }
        self.tokens = {}

    def add(self, trial, recipients, codes=None):
        no_night = f"[monitoring]\nnightly_hour = {(datetime.now(UTC).hour + 12) % 24}\n"
        self.desk.add(CGD.protocol(name=trial, rest=no_night + recipients))
        self.desk.codes(codes or CGD.codes.read_text(), trial=trial)
        made = self.desk.run("token", "create", "edc", "--role", "feed", "--trial", trial)
        self.tokens[trial] = made.out.strip()

    def start(self, *words):
        machine = self._new_desk(sqlite=True)
        machine.environment |= self.desk.environment
        return self._stack.enter_context(started(machine, *words))

    def server(self):
        return self.start("serve", "--port", "0")

    def worker(self):
        return self.start("worker")

    def ask(self, server, path, trial, method="GET", **sends):
        headers = {"Authorization": f"Bearer {self.tokens[trial]}"}
        options = {"headers": headers, "trust_env": False, "timeout": 120}
        return httpx2.request(method, server.url + path, **options, **sends)

    def post(self, server, trial, as_of=CGD.closed_on):
        path = f"/api/v1/trials/{trial}/feed?as_of={as_of}"
        return self.ask(server, path, trial, "POST", content=CGD.extract(as_of)).status_code

    def is_idle(self):
        tables = self.desk.dump()
        rested = all(row["due_at"] > datetime.now(UTC) for row in tables["trial"])
        return rested and all(row["state"] != "pending" for row in tables["delivery"])


@pytest.fixture
def new_cluster(new_desk, postgres, redis):
    with contextlib.ExitStack() as stack:
        yield lambda: Cluster(new_desk, postgres, redis, stack)


@pytest.fixture
def cluster(new_cluster):
    return new_cluster()
