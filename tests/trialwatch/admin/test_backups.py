import json
import zipfile

import pytest

from tests.support.faults import assert_whole
from tests.support.trials import CGD, protocol
from trialwatch.store import copying


def of_trials(desk):
    """All but the chain of accounts, to which a backup and a restore each add an entry."""
    tables = desk.dump().items()
    return {name: [row for row in rows if row.get("trial_id") != ""] for name, rows in tables}


def backed_up(desk):
    desk.run("backup", "backup.zip")
    return desk.folder / "backup.zip"


def test_a_backup_restores_every_row_to_either_database_and_work_goes_on(watched, heir, mailbox):
    watched.run("user", "add", "ana", "--identity", "ana@example.org")
    watched.run("token", "create", "edc", "--role", "feed", "--trial", "cgd")
    before, desk = of_trials(watched), watched
    for sqlite in (True, False):
        file, desk = backed_up(desk), heir(sqlite=sqlite)
        assert "Restored 1 trial" in desk.run("restore", file).out
        assert of_trials(desk) == before
    actions = [row["action"] for row in desk.dump()["audit_entry"] if row["trial_id"] == ""]
    assert actions.count("backup.restored") == 2

    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert sum("was crossed" in str(mail) for mail in mailbox.received("c")) == 2
    assert_whole(desk)


def test_a_backup_needs_no_key_and_holds_no_secret(watched):
    key = (watched.home / "master.key").read_bytes().strip()
    (watched.home / "master.key").unlink()
    with zipfile.ZipFile(file := backed_up(watched)) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"CGD-001" in content and file.stat().st_mode & 0o777 == 0o600
    assert not any(secret in content for secret in (key, b"boundary.crossed", b"3.0643", b"c@exa"))
    assert sorted(path.name for path in watched.folder.glob("*backup*")) == ["backup.zip"]


def test_a_backup_is_of_one_moment_though_the_service_writes_meanwhile(watched, heir, monkeypatch):
    class Interrupted(list):
        def __iter__(self):
            for table in super().__iter__():
                if table.name == "finding":  # the audit trail is copied already
                    watched.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
                    watched.run("run")
                yield table

    before = of_trials(watched)
    with monkeypatch.context() as patch:
        patch.setattr(copying, "is_empty", lambda _: False)
        patch.setattr(copying, "_TABLES", Interrupted(copying._TABLES))
        file = backed_up(watched)
    (desk := heir()).run("restore", file)
    assert of_trials(desk) == before != of_trials(watched)


def test_nothing_is_ever_replaced(watched, heir):
    file = backed_up(watched)
    assert "is there already" in watched.refused("backup", file)
    assert "is not empty" in watched.refused("restore", file)
    assert "is empty" in heir().refused("backup", "other.zip")


def test_a_file_that_is_damaged_or_no_backup_is_refused_or_else_restores_whole(watched, heir):
    whole, desk = backed_up(watched).read_bytes(), heir()
    assert "cannot be read" in desk.refused("restore", "absent.zip")
    assert "cannot be read" in desk.refused("restore", ".")
    with zipfile.ZipFile(desk.folder / "other.zip", "w") as other:
        other.writestr("manifest.json", "{}")
    files = [b"", b"subject_id\n", (desk.folder / "other.zip").read_bytes(), whole[:-30]]
    for place in (0, 32, 60, 1000, len(whole) // 2, len(whole) - 20 - 22 - 39, len(whole) - 4):
        files.append(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
    for content in files:
        output = desk.attempt("restore", desk.write("bad.zip", content))
        if output.status == 0:  # a byte that the format does not use
            assert of_trials(desk) == of_trials(watched) and len(content) == len(whole)
            desk = heir()
        else:
            assert output.status == 2 and "is not a backup" in output.err, output.err
            assert desk.json("trial", "list") == []


def test_a_wrong_key_is_refused_and_a_missing_one_asked_for(watched, new_desk):
    file, desk = backed_up(watched), new_desk()
    desk.environment["TRIALWATCH_KEY_FILE"] = desk.write("key", "x" * 43)
    output = desk.attempt("restore", file)
    assert output.status == 1 and "is not the master key" in output.err
    assert desk.json("trial", "list") == []

    (desk.folder / "key").unlink()
    assert "Put the master key whose id is" in desk.run("restore", file).err
    assert desk.attempt("trial", "add", desk.write("p.toml", protocol())).status == 1
    assert not (desk.folder / "key").exists()


def test_a_backup_of_a_newer_release_is_refused(watched, heir):
    with zipfile.ZipFile(backed_up(watched)) as archive:
        manifest = json.loads(archive.read("manifest.json")) | {"revision": "9999"}
    with zipfile.ZipFile((desk := heir()).folder / "new.zip", "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
    output = desk.attempt("restore", "new.zip")
    assert output.status == 1 and "from a newer Trialwatch" in output.err


@pytest.mark.parametrize(("trial", "named"), [("cgd", "cgd, open: "), ("", "(accounts), open: ")])
def test_a_restore_says_so_if_the_trail_is_broken(watched, heir, trial, named):
    watched.run("user", "add", "ana", "--identity", "ana@example.org")
    with watched.installation() as here, here.database.connect(writes=True) as connection:
        connection.exec_driver_sql(f"UPDATE audit_head SET hash = 'x' WHERE trial_id = '{trial}'")
    output = heir().attempt("restore", backed_up(watched))
    assert output.status == 1 and named in output.err
    assert "verifies" not in output.out
