"""The part of the surface that only real runs show: printed JSON, webhooks and stored names."""

import contextlib
import json
import sqlite3
from dataclasses import dataclass, field
from itertools import takewhile

from tests.support.desk import Clock, Desk
from tests.support.histories import HISTORIES
from tests.support.receivers import SECRET, Hooks
from tests.support.stored_designs import play, running_on, without_archived_reports
from tests.support.surface.facts import Surface
from tests.support.tour import tour
from tests.support.trials import CGD, EXAMPLES

_GROUPS = "alerts allocation audit decision feed key look role subject token trial user"
_FLAGS_THAT_RESHAPE = ("--closed", "--rehearsal")
_STORED_NAMES = {"finding": "kind", "act": "kind", "audit_entry": "action", "watch": "name"}

_TRUTHS = {
    "three-plus-three": ["--rate=0.1", "--rate=0.2", "--rate=0.4"],
    "boin": ["--rate=0.1", "--rate=0.2", "--rate=0.4"],
    "pick-the-winner": ["--rate=0.2", "--rate=0.4"],
    "randomized-two-stage": ["--rate=0.2", "--rate=0.4"],
}


@dataclass
class _NotingDesk(Desk):
    """Asks every command for JSON, and notes its keys."""

    surface: Surface = field(default_factory=Surface)

    def run(self, *words, stdin=""):
        words = [str(word) for word in words if word != "--json"]
        output = super().run(*words, "--json", stdin=stdin)
        name = [*takewhile(lambda word: word[0] != "-", words)]
        name = name[:2] if name[0] in _GROUPS.split() else name[:1]
        name += [flag for flag in _FLAGS_THAT_RESHAPE if flag in words]
        self.surface.add_value(f"json {' '.join(name)}", json.loads(output.out))
        return output


def of_commands(folder):
    """The JSON of each quick command, and the bodies of webhooks in each format."""
    environment = {"HOOK_SECRET": SECRET, "TRIALWATCH_WEBHOOK_ALLOW": "127.0.0.1"}
    desk, clock = _NotingDesk(folder, environment), Clock()
    with contextlib.closing(Hooks()) as hooks, running_on(clock), without_archived_reports():
        recipients = hooks.recipient("closed", path="json")
        for format_ in ("slack", "teams"):
            recipients += hooks.recipient("open", f'format = "{format_}"', path=format_)
        tour(desk, clock, recipients)
    for request in hooks.requests:
        body = json.loads(request.body)
        name = body["type"] if request.path == "/json" else f"for {request.path[1:]}"
        desk.surface.add_value(f"webhook {name}", body)
        for header in filter(lambda each: each.startswith("webhook-"), request.headers):
            desk.surface.add("webhook headers", header)
    return desk.surface


def of_designs(folder):
    """What each design adds to the JSON, its webhooks' data, and the names that are stored."""
    desk, clock = _NotingDesk(folder), Clock()
    with running_on(clock):
        for name in HISTORIES:
            trial = play(desk, clock, name)
            desk.run("plan", "protocol.toml")
            if name != "stratified-single-arm":  # which cannot be simulated
                desk.run("simulate", "protocol.toml", "--trials", 20, *_TRUTHS.get(name, ()))
            trial.do("status")
            trial.do("status", "--closed")
            if trial.next_extract:
                with without_archived_reports():
                    trial.send(*trial.next_extract, "--confirm")
                    trial.do("run")
                trial.do("status", "--closed")
            _note_alerts(desk, name)
        _note_stored_names(desk)
        desk.run("report", "simon", "--out", "report.html")
        desk.run("backup", "backup.zip")
        heir = {"TRIALWATCH_HOME": "heir", "TRIALWATCH_KEY_FILE": str(desk.home / "master.key")}
        desk.environment = heir
        desk.run("restore", "backup.zip")
        with without_archived_reports():
            desk.run("run", "simon")
        _note_alerts(desk, "simon")
    desk.run("backtest", CGD.feed)
    desk.run("replay", EXAMPLES / "simon/protocol.toml", EXAMPLES / "simon/feed.csv", "--every", 90)
    return desk.surface


def _note_alerts(desk, trial):
    """A notice's `data` is what its webhook carries."""
    for alert in desk.json("alerts", "list", trial, "--closed"):
        for notice in alert["notices"]:
            desk.surface.add_value(f"webhook {notice['type']}", notice["data"], ".data")


def _note_stored_names(desk):
    with contextlib.closing(sqlite3.connect(desk.home / "trialwatch.db")) as database:
        for table, column in _STORED_NAMES.items():
            for (name,) in database.execute(f"SELECT DISTINCT {column} FROM {table}"):
                desk.surface.add(f"stored {table}.{column}", name)
