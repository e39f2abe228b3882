"""A restore from before a released stop, and a disk that cannot be written."""

import shutil
import zipfile

import pytest

from tests.support.receivers import text_of
from tests.support.trials import CGD, protocol
from trialwatch.errors import ServiceError


def stop(desk):
    desk.run("decision", "record", "cgd", "stop")
    desk.run("decision", "release", "cgd")


def looks_done(desk):
    return [look["state"] for look in desk.json("status", "cgd")["looks"]].count("done")


@pytest.fixture
def restored(watched, heir):
    def restore(*options):
        watched.run("backup", "backup.zip")
        stop(watched)
        desk = heir()
        output = desk.run("restore", watched.folder / "backup.zip", *options)
        desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
        return desk, output.out

    return restore


def test_the_operator_and_the_committee_are_told_what_a_restore_lacks(restored, mailbox):
    desk, checklist = restored()
    assert "every decision released since" in checklist and "analysis taken since" in checklist
    desk.add(protocol(name="later"))
    for _ in range(2):
        desk.run("run")
    (told,) = (text_of(mail) for mail in mailbox.received("c") if "restored" in text_of(mail))
    assert "analyses up to number 2, and no released decision" in told
    log = desk.json("alerts", "list", "cgd", "--closed")
    assert [a["awaits_acknowledgement"] for a in log if a["alert"] == "restored-1"] == [True]
    assert "restored" not in desk.run("alerts", "list", "later", "--closed").out


@pytest.mark.parametrize(("stopped", "looks"), [(True, 2), (False, 3)])
def test_a_held_trial_takes_no_analysis_until_it_has_been_checked(restored, stopped, looks):
    desk, _ = restored("--hold")
    assert "until the closed alert restored-1 is acknowledged" in desk.run("run").out
    assert "held after a restore" in desk.run("trial", "list").out
    assert looks_done(desk) == 2
    if stopped:
        stop(desk)
    desk.run("alerts", "acknowledge", "cgd", "restored-1")
    assert "held" not in desk.run("run").out
    assert looks_done(desk) == looks


@pytest.mark.parametrize("unwritable", ["database", "locks"])
def test_a_backup_of_a_home_that_cannot_be_written_succeeds_with_a_warning(new_desk, unwritable):
    """File modes do not bind root, so each of the two writes is made to fail in another way."""
    desk = new_desk(sqlite=True)
    desk.load(CGD)
    if unwritable == "database":
        url = f"sqlite:///file:{desk.home}/trialwatch.db?mode=ro&uri=true"
        desk.environment["TRIALWATCH_DATABASE_URL"] = url
    else:
        shutil.rmtree(desk.home / "locks")
        (desk.home / "locks").touch()
    assert "The backup is whole, but" in desk.run("backup", "backup.zip").err
    with zipfile.ZipFile(desk.folder / "backup.zip") as archive:
        assert b"CGD-001" in archive.read("trialwatch.db")


def test_a_database_that_cannot_grow_is_reported_as_a_full_disk(new_desk):
    with (
        new_desk(sqlite=True).installation() as here,
        pytest.raises(ServiceError, match=r"The disk that holds .*\.trialwatch is full"),
        here.database.connect(writes=True) as connection,
    ):
        connection.exec_driver_sql("PRAGMA max_page_count = 1")
        connection.exec_driver_sql("CREATE TABLE filler AS SELECT zeroblob(1000000)")
