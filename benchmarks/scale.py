"""A night's work for many trials, on real servers and workers. It needs Linux, and the programs of
PostgreSQL and Redis, of which it starts its own. An argument sets the number of trials."""

import contextlib
import functools
import multiprocessing
import os
import re
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlmodel import col, func, select

from benchmarks import portfolio
from benchmarks.measuring import seconds
from benchmarks.readers import reading
from tests.support.desk import Desk
from tests.support.processes import started
from tests.support.receivers import SECRET, Hooks
from tests.support.servers import Postgres, Redis
from trialwatch.operations import status
from trialwatch.store.tables import Report, ReportFile

REQUESTS_A_SECOND = 200


def prepare(desk, recipients, number):
    with desk.installation(lambda: datetime.now(UTC) - timedelta(days=1)) as yesterday:
        return portfolio.name_of(number), portfolio.prepare(yesterday, recipients, number)


class Bench:
    def __init__(self, folder, postgres, redis, hooks):
        self.folder, self.postgres, self.redis, self.hooks = folder, postgres, redis, hooks
        self.tokens = {}

    def desk(self, *, cluster=True):
        settings = {"KEY_FILE": str(self.folder / "key"), "WEBHOOK_ALLOW": "127.0.0.1"}
        if cluster:
            settings["DATABASE_URL"] = self.postgres.new_database()
            settings["BROKER_URL"] = self.redis.url()
        environment = {f"TRIALWATCH_{name}": value for name, value in settings.items()}
        return Desk(Path(tempfile.mkdtemp(dir=self.folder)), environment | {"HOOK_SECRET": SECRET})

    def populate(self, sizes):
        """Each run begins with a backup that is made here."""
        desk = self.desk()
        recipients = self.hooks.recipient("open", "reports = true") + self.hooks.recipient("closed")
        with multiprocessing.get_context("spawn").Pool() as pool:
            for size in sizes:
                numbers = range(len(self.tokens), size)
                self.tokens |= pool.map(functools.partial(prepare, desk, recipients), numbers)
                desk.run("backup", self.folder / f"{size}.zip")

    def night(self, trials, workers, *, readers=False):
        """From when the server listens until every report is archived and announced."""
        desk = self.desk(cluster=workers > 0)
        desk.run("restore", self.folder / f"{trials}.zip")
        self.hooks.requests.clear()
        with contextlib.ExitStack() as stack:
            crew = [stack.enter_context(started(desk, "worker")) for _ in range(workers)]
            for worker in crew:
                worker.says("ready")
            server = stack.enter_context(started(desk, "serve", "--port", "0"))
            url, began = server.url, time.perf_counter()
            asking = reading(url, dict([*self.tokens.items()][:trials]), REQUESTS_A_SECOND)
            with asking if readers else contextlib.nullcontext() as load:
                while sum(b"report.ready" in each.body for each in self.hooks.requests) < trials:
                    assert time.perf_counter() - began < 60 + 10 * trials, server.text
                    time.sleep(0.2)
            took = time.perf_counter() - began
            memory = [_peak_megabytes(process) for process in (server, *crew)]
            for process in (server, *crew):
                assert process.stop() == 0 and '"error"' not in process.text, process.text
        hands = f"{workers} worker{'s' * (workers > 1)}" if workers else "SQLite, no worker"
        peaks = f"server {memory[0]} MB" + f", worker {max(memory[1:] or [0])} MB" * bool(crew)
        print(f"{trials:4} trials, {hands:<18}{took:6.1f} s   {peaks}", flush=True)
        if load:
            print(f"     meanwhile {load}", flush=True)
        return desk, took


def _peak_megabytes(process):
    facts = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", facts)[1]) // 1024


def afterward(desk, trials):
    with desk.installation() as here:
        with here.session(writes=False) as session:
            size = select(func.sum(func.length(ReportFile.content))).join(Report)
            stored = session.exec(size.where(col(Report.occasion).startswith("night-"))).one()
        print(f"Reports stored for each trial and night: {stored / trials / 1000:.0f} kB")
        afresh = seconds(lambda: status.open_status(here, portfolio.name_of(0)), 51)
        print(f"Baseline: an open view made afresh takes {afresh * 1000:.0f} ms of CPU")


def main(trials=200):
    for name in [name for name in os.environ if name.startswith("TRIALWATCH_")]:
        del os.environ[name]  # they may name a real installation
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres() as postgres,
        Redis() as redis,
        contextlib.closing(Hooks()) as hooks,
    ):
        bench, few = Bench(Path(folder), postgres, redis, hooks), trials // 10
        bench.populate([few, trials])
        print(f"Trials of {portfolio.SUBJECTS:,} subjects are prepared.", flush=True)
        bench.night(few, 2)
        (desk, two), (_, one) = bench.night(trials, 2), bench.night(trials, 1)
        print(f"Two workers are {one / two:.2f} times as fast as one.")
        afterward(desk, trials)
        bench.night(trials, 2, readers=True)
        bench.night(few, 0, readers=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
