"""Commands in processes of their own, to which something happens.

They are forked from a process that has done the imports, so that hundreds can be run.
"""

import itertools
import multiprocessing
import os
import resource
import signal
from unittest import mock

from sqlalchemy import Engine, event

from tests.support.desk import Output
from tests.support.trials import CGD
from trialwatch.alerts import webhook

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["trialwatch.cli", "trialwatch.web", "alembic.command", "psycopg", "pytest"]
)
KILLED = -signal.SIGKILL


class Child:
    def __init__(self, desk, *words, **fate):
        self._answer, theirs = _FORKS.Pipe(duplex=False)
        self._process = _FORKS.Process(target=_live, args=(desk, words, theirs), kwargs=fate)
        self._process.start()
        theirs.close()

    def output(self):
        with self._answer:
            assert self._answer.poll(300), "it never ended"
            try:
                return self._answer.recv()
            except EOFError:
                self._process.join()
                return Output(self._process.exitcode, "", "")
            finally:
                self._process.join()


def all_at_once(desk, commands):
    barrier = _FORKS.Barrier(len(commands))
    children = [Child(desk, *words, barrier=barrier) for words in commands]
    return [child.output() for child in children]


def _live(desk, words, answer, killed_at=None, dies_sending=False, most_bytes=None, barrier=None):
    """`killed_at` counts statements and commits. `most_bytes` is the largest file it may write."""
    steps, send = itertools.count(1), webhook.send

    def send_and_die(*arguments):
        send(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    def step(*_):
        if next(steps) == killed_at:
            os.kill(os.getpid(), signal.SIGKILL)

    for name in ("before_cursor_execute", "commit"):
        event.listen(Engine, name, step)
    if dies_sending:
        webhook.send = send_and_die
    if most_bytes is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    if barrier:
        barrier.wait(300)
    with mock.patch("trialwatch.reports.render", lambda *_: b"report"):
        answer.send(desk.attempt(*words))


def alerts_at(hooks, path, kind, trial):
    """The looks told of. A message may come again, but only under its id."""
    once = {each.id: each.verified() for each in hooks.requests if each.path == f"/{path}"}
    told = [each["data"] for each in once.values() if each["type"] == kind]
    return sorted(each["look"] for each in told if each["trial"] == trial)


def repeats(hooks):
    return len(hooks.requests) - len({(each.path, each.id) for each in hooks.requests})


def all_told(hooks, trial):
    return (
        alerts_at(hooks, "open", "look.completed", trial) == [1, 2, 3]
        and alerts_at(hooks, "closed", "look.completed", trial) == [1, 2, 3]
        and alerts_at(hooks, "closed", "boundary.crossed", trial) == [2, 3]
    )


def assert_whole(desk, trials=("cgd",)):
    """These copies of the CGD trial each have every look once and right, and a sound trail."""
    for trial in trials:
        looks = desk.looks(trial)
        assert [look["cutoff"] for look in looks] == [look["cutoff"] for look in CGD.expected]
        for look, expected in zip(looks, CGD.expected, strict=True):
            assert abs(look["comparisons"][0]["z"] - expected["logrank_z"]) < 1e-6
        actions = [entry["action"] for entry in desk.json("audit", "list", trial)]
        assert actions.count("look.recorded") == 3
    desk.run("audit", "verify")
