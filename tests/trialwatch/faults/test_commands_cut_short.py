"""kill -9, a full disk and races, on both databases."""

import itertools
import random

import psycopg
import pytest

from tests.support.faults import KILLED, Child, all_at_once, all_told, assert_whole, repeats
from tests.support.trials import CGD
from trialwatch.blinded import protocols
from trialwatch.errors import ServiceError
from trialwatch.feeds import FeedLayout, read_feed
from trialwatch.store import snapshots

pytestmark = pytest.mark.slow
DAYS = ["1989-06-30", "1989-08-20", CGD.closed_on]


def register(desk, hooks):
    desk.add(CGD.protocol(rest=hooks.recipient("open") + hooks.recipient("closed")))
    desk.codes(CGD.codes.read_text(), trial="cgd")


def ingest(desk, day):
    return "ingest", "cgd", desk.write(f"{day}.csv", CGD.extract(day)), "--as-of", day


def stored_days(desk):
    """Of the extracts stored, each of which must be whole."""
    with desk.installation() as here, here.reading("cgd") as tx:
        days, layout = snapshots.days(tx, 99), FeedLayout.of(protocols.current(tx)[0], None)
        for number, day in enumerate(days, start=1):
            sent = read_feed([(CGD.extract(str(day)).encode(), "feed")], layout, day)
            assert snapshots.load(tx, number) == sent.records
    return list(map(str, days))


def test_commands_killed_at_random_moments_lose_and_double_nothing(either_desk, hooks):
    desk, rng, kills = either_desk, random.Random(9), {"ingest": 0, "run": 0}
    register(desk, hooks)

    def attempt(words, moment):
        """Chance alone seldom falls between sending an alert and noting it."""
        return Child(desk, *words, killed_at=moment, dies_sending=not hooks.requests).output()

    for count, day in enumerate(DAYS, start=1):
        for words, stride in ((ingest(desk, day), 8), (["run"], 24)):
            # Each try gets a little further than the last, and then is killed.
            moment = rng.randint(1, stride)
            while (output := attempt(words, moment)).status == KILLED:
                assert stored_days(desk) in (DAYS[: count - 1], DAYS[:count])
                kills[words[0]] += 1
                moment += rng.randint(1, stride)
            assert output.status == 0, output.err
            assert stored_days(desk) == DAYS[:count]
    assert kills["ingest"] > 10 and kills["run"] > 20
    assert repeats(hooks) > 0, "none was killed between sending and noting it"
    assert all_told(hooks, "cgd")
    assert_whole(desk)


def test_cycles_and_extracts_that_race_give_each_look_and_alert_once(either_desk, hooks):
    desk = either_desk
    register(desk, hooks)
    desk.run(*ingest(desk, DAYS[1]))
    outputs = all_at_once(desk, [["run"], ["run"], ["run"], *[ingest(desk, DAYS[2])] * 2])
    outputs += all_at_once(desk, [["run"], ["run"]])

    assert [output.status for output in outputs] == [0] * 7
    assert stored_days(desk) == DAYS[1:]
    assert all_told(hooks, "cgd") and repeats(hooks) == 0
    assert_whole(desk)


def test_several_processes_may_meet_a_new_database_at_once(either_desk):
    protocols_ = [either_desk.write(f"{k}.toml", CGD.protocol(name=f"t{k}")) for k in range(4)]
    outputs = all_at_once(either_desk, [["trial", "add", file] for file in protocols_])
    assert [output.status for output in outputs] == [0] * 4, outputs
    assert [either_desk.looks(f"t{k}")[0]["state"] for k in range(4)] == ["upcoming"] * 4


def test_a_full_disk_is_reported_and_loses_nothing(new_desk, hooks):
    desk = new_desk(sqlite=True)
    register(desk, hooks)
    for words in (ingest(desk, CGD.closed_on), ["run"], ["backup", "copies/one.zip"]):
        for failures, most in enumerate(int(8192 * 1.3**k) for k in itertools.count()):  # noqa: B007
            output = Child(desk, *words, most_bytes=most).output()
            if output.status == 0:
                break
            assert output.status == 1 and "unexpected" not in output.err
            assert "the disk is full" in output.err or "File too large" in output.err
            assert stored_days(desk) == [CGD.closed_on] * (words[0] != "ingest")
            assert list(desk.folder.glob("copies/*")) == []
            desk.run("audit", "verify")
        assert failures > 3
    assert all_told(hooks, "cgd")
    assert_whole(desk)
    restored = new_desk(sqlite=True)
    restored.environment["TRIALWATCH_KEY_FILE"] = str(desk.home / "master.key")
    restored.run("restore", desk.folder / "copies/one.zip")
    assert_whole(restored)


def test_work_stops_when_its_lock_is_lost_with_its_connection(cluster, postgres):
    cluster.add("cgd", "")
    with cluster.desk.installation() as here:
        with here.monitoring_paused("cgd"):
            with postgres.away():
                pass
            for _ in range(2):
                with pytest.raises(ServiceError, match="cannot be used"), here.writing("cgd"):
                    pass
        with here.database.lock("cycle:cgd", wait=False) as free, here.writing("cgd"):
            assert free


def test_a_database_that_may_not_be_written_to_is_explained(cluster, postgres):
    with postgres.client() as client:
        client.execute("CREATE ROLE guest LOGIN")
    settings = cluster.desk.environment
    url = settings["TRIALWATCH_DATABASE_URL"]
    with psycopg.connect(url) as owner:
        owner.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    settings["TRIALWATCH_DATABASE_URL"] = url.replace("postgres@", "guest:secret@")
    output = cluster.desk.attempt("trial", "list")
    assert output.status == 1 and "permission denied" in output.err and "secret" not in output.err
