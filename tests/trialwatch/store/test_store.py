import random
from datetime import date

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DatabaseError

from tests.support.trials import CGD, protocol
from trialwatch.store import schema, snapshots
from trialwatch.store.tables import MUTABLE, Trial

pytestmark = pytest.mark.usefixtures("plain_reports")


def execute(desk, *statements):
    with desk.installation() as here, here.database.connect(writes=True) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def test_the_migrations_build_exactly_the_models(desk):
    with desk.installation() as here, here.database.connect(writes=False) as connection:
        assert compare_metadata(MigrationContext.configure(connection), Trial.metadata) == []
    assert ScriptDirectory(schema.migrations_folder()).get_current_head() == schema.REVISION


def test_a_database_from_a_later_version_is_refused(desk):
    execute(desk, "UPDATE alembic_version SET version_num = '9999'")
    output = desk.attempt("trial", "list")
    assert output.status == 1 and "from a newer Trialwatch" in output.err


def test_every_snapshot_reads_back_whole_though_only_changes_are_stored(desk):
    desk.add(protocol())
    rng, history = random.Random(1), [{f"S{k}": {"site": "0"} for k in range(50)}]
    for _ in range(20):
        records = history[-1] | {f"S{rng.randrange(60)}": {"site": str(rng.random())}}
        records.pop(rng.choice(list(records)))
        history.append(records)
    with desk.installation() as here, here.writing("t") as tx:
        for day, records in enumerate(history, start=1):
            for _ in range(2):
                snapshots.append(tx, records, date(2024, 1, day))
            assert snapshots.latest(tx).number == day
        assert [snapshots.load(tx, number) for number in range(1, 22)] == history
    assert len(desk.dump()["subject_change"]) <= 50 + 2 * 20


def test_the_database_itself_refuses_to_overwrite(desk, mailbox):
    desk.load(CGD, rest=mailbox.recipient("open"))
    desk.run("run")
    desk.run("decision", "record", "cgd", "continue")
    record = desk.write("r.csv", "key,subject_id,recorded_at,site\nk,CGD-001,2000-01-01,9\n")
    desk.run("feed", "records", "cgd", record)
    for table in set(Trial.metadata.tables) - MUTABLE:
        for change in (f"DELETE FROM {table}", f"UPDATE {table} SET trial_id = trial_id"):
            with pytest.raises(DatabaseError, match="append-only"):
                execute(desk, change)


def test_every_change_has_its_audit_entry(desk, mailbox):
    desk.load(CGD, as_of="1989-06-30", rest=mailbox.recipient("closed"))
    desk.run("run")
    desk.looks("cgd")
    entries = desk.dump()["audit_entry"]
    assert {e["action"] for e in entries if e["chain"] == "open"} >= {
        *["protocol.added", "feed.received", "look.recorded", "alert.raised", "forecast.recorded"]
    }
    assert {e["action"] for e in entries if e["chain"] == "closed"} >= {
        *["recipient.added", "codes.received", "look.recorded", "delivery.delivered"],
        "closed.viewed",
    }


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ("UPDATE audit_entry SET actor = 'other' WHERE number = 2", "Entry 2 was changed."),
        ("DELETE FROM audit_entry WHERE number = 2", "Entry 2 is missing."),
        ("DELETE FROM audit_entry WHERE number > 3", "Entry 4 is missing."),
        ("DELETE FROM audit_entry", "Entry 1 is missing."),
    ],
)
def test_verify_finds_an_edited_or_removed_entry(new_desk, change, verdict):
    desk = new_desk(sqlite=True)
    desk.load(CGD)
    desk.run("run")
    assert desk.run("audit", "verify").out.count("Intact.") == 4
    unguard = [f"DROP TRIGGER audit_entry_no_{kind}" for kind in ("update", "delete")]
    execute(desk, *unguard, change)
    output = desk.attempt("audit", "verify")
    assert output.status == 1 and output.out.count(verdict) == 2


@pytest.mark.parametrize(
    ("table", "change", "verdict"),
    [
        ("finding", "UPDATE finding SET seed = 7 WHERE seed = 0", "finding/forecast/1 was changed"),
        ("finding", "DELETE FROM finding WHERE number = 2", "finding/look/2 is missing"),
        ("report_file", "UPDATE report_file SET content = x'00'", "report_file/1/"),
        ("subject_change", "DELETE FROM subject_change WHERE subject_id = 'CGD-007'", "snapshot 1"),
    ],
)
def test_verify_finds_an_edited_or_removed_row(new_desk, table, change, verdict):
    desk = new_desk(sqlite=True)
    desk.load(CGD)
    desk.run("run")
    execute(desk, *(f"DROP TRIGGER {table}_no_{kind}" for kind in ("update", "delete")), change)
    output = desk.attempt("audit", "verify")
    assert output.status == 1 and verdict in output.out
