"""A user's desk: a folder, an installation in it, and the command line."""

import contextlib
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest import mock

from sqlalchemy import select

from trialwatch.cli import main
from trialwatch.installation import Installation
from trialwatch.settings import Settings
from trialwatch.store.tables import Trial

COMMAND = [sys.executable, "-m", "trialwatch"]


@dataclass(frozen=True)
class Output:
    status: int
    out: str
    err: str


@dataclass
class Clock:
    now: datetime = datetime(2025, 3, 1, 12, tzinfo=UTC)

    def __call__(self):
        return self.now

    def advance(self, **span):
        self.now += timedelta(**span)


@dataclass
class Desk:
    folder: Path
    environment: dict = field(default_factory=dict)

    @property
    def home(self):
        return self.folder / ".trialwatch"

    @contextlib.contextmanager
    def in_use(self):
        with contextlib.chdir(self.folder), mock.patch.dict(os.environ, self.environment):
            yield

    def attempt(self, *words, stdin=""):
        """Run a command in this process."""
        out, err = io.StringIO(), io.StringIO()
        with (
            self.in_use(),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode()))),
        ):
            try:
                main(list(map(str, words)))
            except SystemExit as stop:
                return Output(stop.code, out.getvalue(), err.getvalue())
        raise AssertionError("the command did not exit")

    def run(self, *words, stdin=""):
        output = self.attempt(*words, stdin=stdin)
        assert output.status == 0, output.err
        return output

    def refused(self, *words, stdin=""):
        """The message for bad input, which must have stored nothing."""
        before = self.data()
        output = self.attempt(*words, stdin=stdin)
        assert (output.status, output.out) == (2, ""), output.err
        assert "Traceback" not in output.err
        assert self.data() == before
        return output.err

    def json(self, *words):
        return json.loads(self.run(*words, "--json").out)

    def spawn(self, *words, **options):
        """Start a command as a process of its own."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        environment = os.environ | self.environment
        return subprocess.Popen([*COMMAND, *words], cwd=self.folder, env=environment, **options)

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def add(self, protocol):
        return self.run("trial", "add", self.write("protocol.toml", protocol))

    def ingest(self, feed, as_of, *options, trial="t"):
        return self.run("ingest", trial, self.write("feed.csv", feed), "--as-of", as_of, *options)

    def codes(self, codes, *options, trial="t"):
        return self.run("codes", trial, self.write("codes.csv", codes), *options)

    def load(self, trial, as_of=None, codes=None, **parts):
        """A real trial, with its codes and its feed, ready to be run."""
        self.add(trial.protocol(**parts))
        self.codes(codes or trial.codes.read_text(), trial=trial.name)
        as_of = as_of or trial.closed_on
        self.ingest(trial.extract(as_of), as_of, trial=trial.name)

    def looks(self, trial="t"):
        return self.json("status", trial, "--closed")["looks"]

    @contextlib.contextmanager
    def installation(self, clock=None):
        clock = clock or (lambda: datetime.now(UTC))
        with self.in_use(), Installation.open(Settings(), "test", clock) as installation:
            yield installation

    def data(self):
        """The same, less the record that a feed was refused."""
        noted = ("audit_entry", "audit_head", "alert", "delivery", "watch", "trial")
        return {name: rows for name, rows in self.dump().items() if name not in noted}

    def dump(self):
        """Every row of every table."""
        with self.installation() as here, here.database.connect(writes=False) as connection:
            return {
                table.name: [
                    dict(row._mapping)
                    for row in connection.execute(select(table).order_by(*table.primary_key))
                ]
                for table in Trial.metadata.sorted_tables
            }
