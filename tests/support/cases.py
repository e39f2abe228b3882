"""Small invented trials, each with the commands that lead to a hard case."""

import shlex
import shutil

from tests.support.trials import ROOT

CASES = ROOT / "tests/data/cases"


def lay_out(desk, case):
    """Copy a case's files to the desk, and return its commands as lists of words."""
    shutil.copytree(CASES / case, desk.folder, dirs_exist_ok=True)
    lines = (CASES / case / "commands.txt").read_text().splitlines()
    return [shlex.split(line)[1:] for line in lines]


def play(desk, case, steps=None):
    """Run a case's first commands, or all of them. Each must succeed."""
    return [desk.run(*words) for words in lay_out(desk, case)[:steps]]
