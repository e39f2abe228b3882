import pytest
from scipy.stats import fisher_exact

from tests.support.trials import codes, day, feed, protocol

HEADER = "subject_id,term,date,serious,grade\n"


def send(desk, rows, *options):
    file = desk.write("ae.csv", HEADER + "".join(f"{row}\n" for row in rows))
    return desk.run("feed", "adverse-events", "t", file, *options)


def serious(subjects):
    return [f"S{k},Sepsis,{day(2)},Y,4" for k in subjects]


@pytest.fixture
def desk(desk, hooks, plain_reports):
    rule = '[[safety]]\non = "serious"\np_below = 0.01\n'
    desk.add(protocol(looks=[50], rest=rule + hooks.recipient("open") + hooks.recipient("closed")))
    desk.codes(codes([0] * 30 + [1] * 30))
    desk.ingest(feed([None] * 60), day(9))
    return desk


def test_a_signal_is_raised_once_when_the_rule_is_first_met(desk, hooks):
    for affected, signals in ((4, 0), (10, 1), (11, 1)):
        send(desk, serious([0, *range(30, 30 + affected)]))
        desk.run("run")
        assert len(hooks.received("closed", "safety.signal")) == signals
    data = hooks.received("closed", "safety.signal")[0]["data"]
    assert data["subjects"] == [1, 10] and data["difference"] == pytest.approx(0.3)
    assert data["p_value"] == pytest.approx(fisher_exact([[10, 20], [1, 29]], "greater")[1])
    assert hooks.received("open", "safety.signal") == []


def test_subjects_count_once_and_their_events_outlast_the_next_extract(desk):
    rows = [f"S1,Rash,{day(n)},no,1" for n in (1, 2)] + [f"S2,rash,{day(3)},no,5"]
    assert "before randomization: 1" in send(desk, [*rows, f"S3,Rash,{day(-4)},no,"]).err
    desk.ingest(feed([3] + [None] * 59), day(12))
    view = desk.json("status", "t")
    assert view["safety"]["terms"] == [{"name": "Rash", "subjects": 2}]
    assert [each["subjects"] for each in view["safety"]["categories"]] == [2, 1, 1, 1]


def test_a_bad_or_shrunken_list_is_refused(desk):
    file = desk.write("bad.csv", f"{HEADER}X,Rash,{day(1)},no,1\nS1,,{day(1)},perhaps,7\n")
    said = desk.refused("feed", "adverse-events", "t", file)
    for place in ("row 2, subject_id", "row 3, term", "row 3, serious", "row 3, grade"):
        assert place in said
    send(desk, serious(range(10)))
    assert "--confirm" in desk.refused(
        "feed", "adverse-events", "t", desk.write("none.csv", HEADER)
    )
    send(desk, [], "--confirm")
    assert desk.json("status", "t")["safety"] is None
