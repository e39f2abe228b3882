"""The date of a competing event, from a file to the counts, the forecast and a correction."""

from datetime import date

import pytest

from tests.support.designs import parsed
from tests.support.survival_trials import feed_of, invented
from tests.support.trials import day, protocol
from trialstats.follow_up import follow_up
from trialstats.forecast import forecast_events
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, frame_of, read_feed
from trialwatch.feeds.backdating import known_on
from trialwatch.feeds.extract import changes
from trialwatch.protocol.feed import ReadingOptions

GRAY = protocol(endpoint='test = "gray"')
TWO_ENDPOINTS = """
id = "t"
arms = ["placebo", "active"]
[endpoints.relapse]
kind = "survival"
test = "gray"
[endpoints.os]
kind = "survival"
[hypotheses.relapse]
alpha = 0.025
planned = 10
efficacy = "spending-obrien-fleming"
[[looks]]
events = { relapse = 10 }
"""
TODAY = date.fromisoformat(day(50))


def read(text, *files, **columns):
    layout = FeedLayout.of(parsed(text), ReadingOptions(columns=columns))
    return read_feed([(each.encode(), f"{k}.csv") for k, each in enumerate(files)], layout, None)


def table(titles, *rows):
    """Subjects S0, S1 and so on, randomized on day 0. A number is that day."""
    lines = [
        ",".join([f"S{k}", day(0), *("" if n is None else day(n) for n in row)])
        for k, row in enumerate(rows)
    ]
    return "\n".join([f"subject_id,randomized_on,{titles}", *lines])


@pytest.mark.parametrize("title", ["competing_on", "competing_event_on"])
def test_the_first_date_counts_and_the_event_on_the_same_day(title):
    rows = [(5, 9, None), (9, 5, None), (5, 5, None), (None, 5, 5), (None, 60, None), (60, 5, None)]
    feed = read(GRAY, table(f"event_on,{title},dropout_on", *rows))
    followed = follow_up(frame_of(feed.records, parsed(GRAY)), TODAY)
    assert followed.time.tolist() == [6, 6, 6, 6, 51, 6]
    assert (followed.event + 2 * followed.competing).tolist() == [1, 2, 1, 2, 0, 2]
    assert not followed.dropout.any()
    assert any("do not count: S1, S5" in each for each in feed.remarks.warnings)
    assert "competing_on" not in known_on(feed.records, TODAY)["S4"]


def test_it_cannot_come_before_randomization():
    with pytest.raises(InputError, match=r"competing_on: .* is before randomized_on"):
        read(GRAY, table("event_on,competing_on", (None, -1)))


@pytest.mark.parametrize(
    ("text", "titles", "warning"),
    [
        (protocol(), "event_on,competing_on", "takes it as a censoring"),
        (GRAY, "event_on,last_seen_on", "There is no competing_on column"),
        (GRAY, "competing_on,died_on", "have died with neither"),
    ],
)
def test_the_sender_is_told_when_the_file_and_the_test_do_not_match(text, titles, warning):
    assert warning in " ".join(read(text, table(titles, (None, 5))).remarks.warnings)


def test_another_trials_column_is_not_taken_for_a_misspelling_of_it():
    feed = read(protocol(), table("event_on,completed_on", (None, 5)))
    assert "competing" not in " ".join(feed.remarks.warnings)


def test_with_several_endpoints_it_is_of_one():
    titles = "relapse_event_on,os_event_on,relapse_competing_event_on"
    feed = read(TWO_ENDPOINTS, table(titles, (None, 5, 5)))
    subject = frame_of(feed.records, parsed(TWO_ENDPOINTS)).iloc[0]
    assert subject[["relapse: competing_on", "os: competing_on"]].isna().tolist() == [False, True]
    with pytest.raises(InputError, match="does not say which endpoint"):
        read(TWO_ENDPOINTS, table("relapse_event_on,os_event_on,competing_on", (None, 5, 5)))


def test_adsl_can_give_it_as_the_date_of_death_which_is_then_no_dropout():
    adtte = f"USUBJID,PARAMCD,ADT,CNSR\nA,TTR,{day(7)},1\nB,TTR,{day(3)},0\n"
    adsl = "USUBJID,RANDDT,EOSSTT,DCSREAS,DTHDT\n" + "".join(
        f"{id_},{day(0)},DISCONTINUED,DEATH,{day(9)}\n" for id_ in "AB"
    )
    records = read(GRAY, adtte, adsl, competing_on="DTHDT").records
    followed = follow_up(frame_of(records, parsed(GRAY)), TODAY)
    assert (followed.time.tolist(), followed.competing.tolist()) == ([10, 4], [True, False])
    assert "dropout_on" not in records["A"]


def test_an_extract_that_loses_them_is_doubted():
    before = read(GRAY, table("event_on,competing_on", *[(None, 5)] * 4)).records
    after = read(GRAY, table("event_on", *[(None,)] * 4)).records
    (doubt,) = changes.doubts(before, after, TODAY, TODAY, parsed(GRAY))
    assert "lacks 4 of the last one's 4 dates in competing_on" in doubt


def test_the_forecast_expects_no_event_of_those_who_had_one():
    rows = [(5, None), (None, 6), (None, 7), (None, None)]
    subjects = frame_of(read(GRAY, table("event_on,competing_on", *rows)).records, parsed(GRAY))
    (target,) = forecast_events(subjects, TODAY, [3]).targets
    assert "at most 2 events" in target.reason


@pytest.mark.long
def test_a_trial_is_counted_reported_and_corrected(desk):
    trial = invented(competing=True)
    desk.add(protocol(looks=(66, 100), endpoint='test = "gray"'))
    arms = trial["arm"].map({0: "placebo", 1: "active"})
    desk.codes(trial[["subject_id"]].assign(arm=arms).to_csv(index=False))
    desk.ingest(feed_of(trial), day(200))
    desk.run("run")
    status = desk.json("status", "t")
    assert (status["events"], status["competing_events"], status["dropouts"]) == (66, 33, 0)
    desk.run("report", "t", "--closed", "--out", "closed.html")
    report = (desk.folder / "closed.html").read_text()
    assert "Cumulative incidence of competing events" in report
    assert "Kaplan-Meier" not in report

    trial.loc[(trial["cause"] == 2) & (trial["arm"] == 1), "cause"] = 0
    desk.ingest(feed_of(trial), day(201), "--confirm")
    desk.run("run")
    assert desk.json("status", "t", "--closed")["corrections"]
