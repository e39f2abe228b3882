"""Stores this release's databases and public surface, which every later one must keep.

Run `python -m tests.support.releases` for each release. It writes only what is missing, since
what a release has stored must never change.
"""

import os
import shutil
import tempfile
from pathlib import Path

from tests.support import stored_designs
from tests.support.desk import Desk
from tests.support.surface import printed
from tests.support.surface.declared import declared
from tests.support.trials import CGD, ROOT
from trialwatch.cycle import run_cycle
from trialwatch.version import VERSION

RELEASES = ROOT / "tests/data/releases"
PASSWORD_FILE, TOKEN_FILE = "password.txt", "token.txt"
_RECIPIENT = '[[recipients]]\nname = "Chair"\naudience = "closed"\nemail = "chair@example.org"\n'


def store(folder):
    """Two looks of the CGD trial are taken. The alert of the crossing has not yet been sent."""
    folder.mkdir(parents=True, exist_ok=True)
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


def store_surface(folder):
    folder.mkdir(exist_ok=True)
    parts = {
        "declared": lambda scratch: declared(Desk(scratch)),
        "commands": printed.of_commands,
        "designs": printed.of_designs,
    }
    for name, read in parts.items():
        if not (folder / f"{name}.txt").exists():
            with tempfile.TemporaryDirectory() as scratch:
                read(Path(scratch)).write(folder / f"{name}.txt")


if __name__ == "__main__":
    if any(name.startswith("TRIALWATCH_") for name in os.environ):
        raise SystemExit("Unset the TRIALWATCH_ settings first.")
    if not (RELEASES / VERSION / "backup.zip").exists():
        store(RELEASES / VERSION)
    if not (stored_designs.STORED_DESIGNS / VERSION).exists():
        stored_designs.store(stored_designs.STORED_DESIGNS / VERSION)
    store_surface(RELEASES / VERSION / "surface")
