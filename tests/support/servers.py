"""A PostgreSQL and a Redis of our own, which may be crashed. Only their programs must be there."""

import contextlib
import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests.support.site import wait_for


def lasting_port():
    """Below those that the system gives to clients, one of which could take it during a crash."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(15_000, 32_000)))
            return probe.getsockname()[1]


def _program(name):
    of_debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = shutil.which(name) or [None, *of_debian][-1]
    assert found, f"{name} must be installed"
    return found


class _Server:
    user, abrupt = None, signal.SIGKILL

    def __enter__(self):
        self.folder, self.port = tempfile.mkdtemp(prefix="trialwatch-server-"), lasting_port()
        self.prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def spawn(self, *words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(list(map(str, words)), cwd=self.folder, user=self.user, **quiet)

    def start(self):
        self.process = self.spawn(*self.command())
        wait_for(self._answers)

    def crash(self):
        self.process.send_signal(self.abrupt)
        self.process.wait()

    @contextlib.contextmanager
    def away(self):
        self.crash()
        try:
            yield
        finally:
            self.start()

    def _answers(self):
        assert self.process.poll() is None, f"{self.command()[0]} did not start"
        with contextlib.suppress(psycopg.OperationalError, redis.ConnectionError), self.client():
            return True
        return False


class Postgres(_Server):
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    abrupt = signal.SIGQUIT  # with no checkpoint, so the next start recovers from the log

    def prepare(self):
        if self.user:
            shutil.chown(self.folder, self.user)
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync"]
        assert self.spawn(_program("initdb"), "--no-locale", *options, "data").wait() == 0

    def command(self):
        return [_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", self.port, "-k", ""]

    def url(self, database="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def client(self):
        return psycopg.connect(self.url(), autocommit=True)

    def new_database(self):
        with self.client() as connection:
            connection.execute(f"CREATE DATABASE {(name := f'd{secrets.token_hex(6)}')}")
        return self.url(name)


class Redis(_Server):
    def command(self):
        return [_program("redis-server"), "--bind", "127.0.0.1", "--port", self.port, "--save", ""]

    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def client(self):
        (client := redis.Redis.from_url(self.url())).ping()
        return client
