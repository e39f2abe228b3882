"""Stores a small database of this release, which every later one must open.

Run `python -m tests.support.releases` once for each release, and never again after it.
"""

import os
import shutil
import tempfile
from pathlib import Path

from tests.support.desk import Desk
from tests.support.trials import CGD, ROOT
from trialwatch.cycle import run_cycle
from trialwatch.version import VERSION

RELEASES = ROOT / "tests/data/releases"
PASSWORD_FILE, TOKEN_FILE = "password.txt", "token.txt"
_RECIPIENT = '[[recipients]]\nname = "Chair"\naudience = "closed"\nemail = "chair@example.org"\n'


def store(folder):
    """Two looks of the CGD trial are taken. The alert of the crossing has not yet been sent."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        desk = Desk(Path(scratch), {"LOGNAME": "statistician"})
        desk.load(CGD, as_of="1989-08-20", rest=_RECIPIENT)
        with desk.installation() as here:
            run_cycle(here, "cgd")
        (folder / PASSWORD_FILE).write_text(desk.json("user", "add", "member")["password"])
        token = desk.run("token", "create", "team", "--role", "blinded", "--trial", "cgd")
        (folder / TOKEN_FILE).write_text(token.out.strip())
        desk.run("backup", folder / "backup.zip")
        shutil.copy(desk.home / "master.key", folder)


if __name__ == "__main__":
    if any(name.startswith("TRIALWATCH_") for name in os.environ):
        raise SystemExit("Unset the TRIALWATCH_ settings first.")
    store(RELEASES / VERSION)
