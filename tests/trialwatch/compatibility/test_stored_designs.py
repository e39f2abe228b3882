"""A trial of each design, as an earlier version stored it, reads the same and goes on."""

import json
import zipfile

import pytest

from tests.support.desk import Clock
from tests.support.stored_designs import STORED_DESIGNS, running_on, without_archived_reports
from trialwatch.version import VERSION

VERSIONS = sorted(folder.name for folder in STORED_DESIGNS.iterdir())


def printed(version):
    return zipfile.Path(STORED_DESIGNS / version / "printed.zip")


TRIALS = [
    pytest.param(version, trial.name, marks=() if trial.name == "safety" else pytest.mark.slow)
    for version in VERSIONS
    for trial in printed(version).iterdir()
]


def is_sentence(value):
    return isinstance(value, str) and " " in value and value.endswith(".")


def differences(then, now, path=""):
    """Yield each figure that reads otherwise now. Keys may be added, and sentences reworded."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now.get(key, "(absent)"), f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{path}[{place}]")
    elif is_sentence(then) and is_sentence(now):
        return
    elif now != (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then):
        yield f"{path}: {then!r} is now {now!r}"


def restore(desk, version):
    desk.environment["TRIALWATCH_KEY_FILE"] = str(STORED_DESIGNS / version / "master.key")
    desk.run("restore", STORED_DESIGNS / version / "backup.zip")


@pytest.fixture(autouse=True)
def _on_the_day_of_the_backup():
    with running_on(Clock()):
        yield


def opened_in_place(desk, version):
    """As after an upgrade: the old database is in the home, and the first command migrates it."""
    desk.environment["TRIALWATCH_KEY_FILE"] = str(STORED_DESIGNS / version / "master.key")
    with zipfile.ZipFile(STORED_DESIGNS / version / "backup.zip") as archive:
        archive.extract("trialwatch.db", desk.home)
    return desk


def assert_reproduced(desk, trial):
    for each in desk.json("reproduce", trial):
        assert each["agrees"] or each["subject_erased"], each


def test_this_release_has_stored_its_designs():
    assert VERSION in VERSIONS


@pytest.mark.long
@pytest.mark.parametrize("version", VERSIONS)
def test_the_backup_restores_with_every_trial_and_a_sound_trail(desk, version):
    restore(desk, version)
    listed = {each["trial"] for each in desk.json("trial", "list")}
    assert listed == {trial.name for trial in printed(version).iterdir()}
    desk.run("audit", "verify")
    for trial in listed:
        assert desk.json("alerts", "list", trial, "--closed")
    with without_archived_reports():
        desk.run("run")
    desk.run("audit", "verify")


@pytest.mark.parametrize(("version", "trial"), TRIALS)
def test_a_trial_reads_as_it_did_and_goes_on(new_desk, version, trial):
    desk = opened_in_place(new_desk(sqlite=True), version)
    files = {file.name: file.read_text() for file in (printed(version) / trial).iterdir()}
    for side, flags in {"open": [], "closed": ["--closed"]}.items():
        then = json.loads(files.pop(f"{side}.json"))
        assert [*differences(then, desk.json("status", trial, *flags))] == []
        desk.run("report", trial, *flags, "--out", "report.html")
        assert "</html>" in (desk.folder / "report.html").read_text()
    assert_reproduced(desk, trial)

    for name, feed in files.items():
        desk.ingest(feed, name.removesuffix(".csv"), "--confirm", trial=trial)
    with without_archived_reports():
        (made,) = desk.json("run", trial)["trials"]
    one_was_ahead = any(look["state"] != "done" for look in then["looks"])
    assert bool(made["taken"]) == (one_was_ahead and bool(files))
    assert_reproduced(desk, trial)
