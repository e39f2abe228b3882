"""Sections hold their charts, yet using their sentences loads nothing that draws."""

import subprocess
import sys

import pytest

from tests.support.trials import CGD

DRAWING_LIBRARIES = {"matplotlib", "typst"}


def modules_in(import_times):
    return {line.rpartition("|")[2].strip() for line in import_times.splitlines()}


@pytest.mark.parametrize("options", [[], ["--closed"]])
def test_status_imports_neither_matplotlib_nor_typst(desk, plain_reports, options):
    desk.load(CGD, as_of="1989-08-20")
    desk.run("run")
    desk.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    out, err = desk.spawn("status", "cgd", *options).communicate()
    imported = modules_in(err)
    assert "Look 3" in out
    assert "trialwatch.reports.sections.registry" in imported
    assert imported.isdisjoint(DRAWING_LIBRARIES)


def test_a_worker_can_load_them_ahead_of_its_first_report():
    code = "from trialwatch import reports; reports.preload()"
    command = [sys.executable, "-X", "importtime", "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert modules_in(done.stderr) >= DRAWING_LIBRARIES
