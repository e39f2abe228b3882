"""Stores a database with a trial of each design, and what this release prints of it.

`python -m tests.support.releases` calls this. For a commit that is no release, run
`python -m tests.support.stored_designs FOLDER [TRIAL ...]` with that commit's packages first on
PYTHONPATH. With no trial named, all are stored.
"""

import contextlib
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest import mock

from tests.support.desk import Clock, Desk
from tests.support.histories import HISTORIES, Trial
from tests.support.trials import ROOT
from trialwatch.installation import Installation

STORED_DESIGNS = ROOT / "tests/data/designs"
_KEEPS_ITS_REPORTS = "pick-the-winner"


@contextlib.contextmanager
def running_on(clock):
    """Have every command read this clock."""
    open_installation = Installation.open

    def open_on_clock(settings, actor, *_):
        return open_installation(settings, actor, clock)

    with mock.patch.object(Installation, "open", open_on_clock):
        yield


def without_archived_reports():
    """They take most of a round's time, and of a database's room."""
    return mock.patch("trialwatch.operations.reporting._archive")


def _with_least_padding():
    """Padding is encrypted, so it cannot be compressed. A record opens whatever its length."""
    from trialwatch.vault.sealing import Vault

    seal = Vault.seal

    def seal_tightly(vault, label, content, room=None):
        return seal(vault, label, content, 0)

    return mock.patch.object(Vault, "seal", seal_tightly)


def play(desk, clock, name):
    """Take one trial through its history."""
    trial = Trial(desk, clock, name)
    keeps_reports = name == _KEEPS_ITS_REPORTS
    with contextlib.nullcontext() if keeps_reports else without_archived_reports():
        HISTORIES[name](trial)
    return trial


def store(folder, names=()):
    clock = Clock()
    with tempfile.TemporaryDirectory() as scratch, running_on(clock), _with_least_padding():
        desk = Desk(Path(scratch), {"LOGNAME": "statistician"})
        trials = [play(desk, clock, name) for name in names or HISTORIES]
        clock.now = Clock().now
        folder.mkdir(parents=True)
        with zipfile.ZipFile(folder / "printed.zip", "w", zipfile.ZIP_DEFLATED) as printed:
            for trial in trials:
                printed.writestr(f"{trial.id}/open.json", trial.do("status", "--json").out)
                closed = trial.do("status", "--closed", "--json")
                printed.writestr(f"{trial.id}/closed.json", closed.out)
                if trial.next_extract:
                    feed, as_of = trial.next_extract
                    printed.writestr(f"{trial.id}/{as_of}.csv", feed)
        desk.run("backup", folder / "backup.zip")
        shutil.copy(desk.home / "master.key", folder)


if __name__ == "__main__":
    store(Path(sys.argv[1]).resolve(), names=sys.argv[2:])
