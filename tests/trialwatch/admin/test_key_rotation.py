import os
import shutil

import pytest

from tests.support.trials import protocol
from trialwatch.operations import status


def z_of(desk):
    return desk.looks("cgd")[1]["comparisons"][0]["z"]


def test_a_rotation_stops_no_running_process_and_the_old_key_opens_only_old_backups(watched, heir):
    watched.add(protocol())
    watched.run("backup", "before.zip")
    key, z = watched.home / "master.key", z_of(watched)
    old = key.read_bytes()
    with watched.installation() as running:
        done = watched.json("key", "rotate")
        assert status.closed_status(running, "cgd").done[1].comparisons[0].z == z
    retired = watched.folder / done["retired_file"]
    assert done["trials"] == 2 and retired.read_bytes() == old != key.read_bytes()
    assert {path.stat().st_mode & 0o777 for path in (key, retired)} == {0o600}
    assert "key.rotated" in [row["action"] for row in watched.dump()["audit_entry"]]
    watched.run("audit", "verify")

    (restored := heir()).run("restore", watched.folder / "before.zip")
    assert z_of(restored) == z
    retired.replace(key)
    output = watched.attempt("status", "cgd", "--closed")
    assert output.status == 1 and "is not the master key" in output.err


@pytest.mark.parametrize(
    "step", ["admin.key_rotation.audit.record", "admin.key_rotation.atomic_files"]
)
def test_a_rotation_that_is_cut_short_loses_nothing_and_can_be_finished(watched, monkeypatch, step):
    z, old = z_of(watched), (watched.home / "master.key").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(f"trialwatch.{step}", None)
        assert watched.attempt("key", "rotate").status == 1
    coming = (watched.home / "master.key.next").read_bytes()
    watched.add(protocol())
    assert z_of(watched) == z

    (watched.folder / watched.json("key", "rotate")["retired_file"]).unlink()
    assert (watched.home / "master.key").read_bytes() == coming != old
    assert z_of(watched) == z and watched.looks("t")


def test_several_machines_rotate_to_a_key_that_each_was_given(watched, new_desk):
    other = new_desk(sqlite=True)
    other.environment["TRIALWATCH_DATABASE_URL"] = watched.environment.get(
        "TRIALWATCH_DATABASE_URL", f"sqlite:///{watched.home}/trialwatch.db"
    )
    other.home.mkdir()
    (watched.home / "master.key.next").write_text("the operator's own, of 32 bytes or more")
    for name in ("master.key", "master.key.next"):
        shutil.copy(watched.home / name, other.home)

    first = watched.json("key", "rotate")
    assert z_of(other) == z_of(watched)
    second = other.json("key", "rotate")
    assert (first["trials"], second["trials"], second["key_id"]) == (1, 0, first["key_id"])
    assert (other.home / "master.key").read_text().startswith("the operator's own")


def test_a_rotation_refuses_a_wrong_key_a_weak_one_and_the_same_one(watched, heir):
    assert "no master key is in use" in heir().refused("key", "rotate")
    key, coming = watched.home / "master.key", watched.home / "master.key.next"
    before, right = watched.dump()["trial"], key.read_text()
    for old, new, words in [
        ("x" * 43, "y" * 43, "is not the master key"),
        (right, "short", "32 bytes or more"),
        (right, right, "is the present key"),
    ]:
        key.write_text(old), coming.write_text(new)
        output = watched.attempt("key", "rotate")
        assert output.status != 0 and words in output.err
        assert (watched.dump()["trial"], key.read_text()) == (before, old)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_a_key_that_root_rotates_stays_the_services(watched):
    os.chown(watched.home / "master.key", 1234, 1234)
    watched.run("key", "rotate")
    assert [path.stat().st_uid for path in watched.home.glob("master.key*")] == [1234, 1234]


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["worker"]])
def test_a_server_or_worker_does_not_start_with_a_wrong_key(desk, monkeypatch, command):
    monkeypatch.setattr("trialwatch.cli.serving.start_logging", lambda: None)
    monkeypatch.setattr("trialwatch.web.server.serve", lambda *_: None)
    desk.add(protocol())
    (desk.home / "master.key").write_text("x" * 43)
    output = desk.attempt(*command)
    assert output.status == 1 and "is not the master key" in output.err
