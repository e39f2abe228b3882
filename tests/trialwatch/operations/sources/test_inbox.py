import sys

import pytest

from tests.support.site import wait_for
from tests.support.trials import day, feed, protocol


def watched(desk, settings):
    desk.add(protocol(rest=f"[feed]\n{settings}"))
    desk.run("run")
    return desk.home / "inbox/t"


def subjects(desk):
    desk.run("run")
    return desk.json("status", "t")["randomized"]


def test_files_are_taken_in_order_of_their_dates_and_then_removed(desk):
    inbox = watched(desk, "inbox_quiet_seconds = 0")
    (inbox / f"a {day(9)}.csv").write_text(feed([1, 2, None]))
    (inbox / "b_20240105.csv").write_text(feed([1, None]))
    unfinished = {inbox / name for name in (".hidden", "c.csv.part", "~$c.xlsx")}
    for path in unfinished:
        path.write_text("subject_id")
    assert subjects(desk) == 3
    view = desk.json("status", "t")
    assert (view["as_of"], view["snapshot"]) == (day(9), 2) and set(inbox.iterdir()) == unfinished


def test_a_refused_file_stays_with_its_reason_and_is_not_tried_again(desk):
    inbox = watched(desk, "inbox_quiet_seconds = 0")
    (inbox / "f.csv").write_text("subject_id,randomized_on\nS1,soon\n")
    assert "f.csv was refused" in desk.run("run").out
    assert "refused" not in desk.run("run").out
    assert "row 2, randomized_on" in (inbox / "f.csv.refused.txt").read_text()
    assert (inbox / "f.csv.refused").read_text().endswith("soon\n")


def test_a_file_that_has_only_just_changed_is_left(desk):
    (watched(desk, "inbox_quiet_seconds = 3600") / "f.csv").write_text(feed([1]))
    assert subjects(desk) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's leases")
def test_a_file_is_left_for_as_long_as_its_writer_has_it_open(desk):
    half, whole = feed([1]), feed([1, 2])
    with (watched(desk, "inbox_quiet_seconds = 0") / "f.csv").open("w") as file:
        print(half, end="", file=file, flush=True)
        assert subjects(desk) == 0
        file.write(whole.removeprefix(half))
    assert subjects(desk) == 2


@pytest.mark.long
def test_the_running_service_takes_a_file_once_its_marker_is_there(desk):
    inbox = watched(desk, "inbox_marker = true")
    (inbox / "f.csv").write_text(feed([1, 2]))
    assert subjects(desk) == 0
    server = desk.spawn("serve", "--port", "0")
    try:
        assert "Serving" in server.stderr.readline()
        (inbox / "f.csv.done").touch()
        wait_for(lambda: not any(inbox.iterdir()))
    finally:
        server.terminate()
        server.communicate(timeout=60)
    assert desk.json("status", "t")["randomized"] == 2
