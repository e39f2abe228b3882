"""The file with a row for each recurrent event."""

from datetime import date

import pytest

from tests.support.trials import day, protocol
from trialwatch.designs import design_of, read_protocol
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, frame_of, read_feed
from trialwatch.feeds.backdating import known_on
from trialwatch.feeds.extract import changes
from trialwatch.feeds.extract.event_files import missing_file_warning
from trialwatch.feeds.listed_events import events_table, without_late_events
from trialwatch.protocol.feed import ReadingOptions

PROTOCOL = read_protocol(protocol(kind="recurrent").encode(), "p")
AS_OF = date(2024, 6, 30)
SUBJECTS = "subject_id,randomized_on\nA,2024-01-10\nB,2024-01-10\n"
HEADER = "subject_id,event_on\n"
EVENTS = HEADER + "A,2024-03-01\nA,2024-02-01\n"


def read(*texts, earlier=None, trial=PROTOCOL, **options):
    files = [(text.encode(), f"{k}.csv") for k, text in enumerate(texts)]
    return read_feed(files, FeedLayout.of(trial, ReadingOptions(**options)), AS_OF, earlier)


def tally(records, cutoff=AS_OF):
    return design_of(PROTOCOL).trigger_endpoint.tally(frame_of(records, PROTOCOL), cutoff)


def said(feed):
    return " ".join(feed.remarks.sentences())


def test_every_event_counts_and_none_ends_the_follow_up():
    counted = tally(read(EVENTS, SUBJECTS).records)
    assert (counted.count, counted.counts.tolist()) == (2, [2, 0])
    assert counted.recurrent.seen.time.tolist() == [173, 173]


@pytest.mark.parametrize(
    "subjects", [SUBJECTS, "subject_id,randomized_on,event_on\nA,2024-01-10,2024-02-01\n"]
)
def test_an_extract_without_its_file_of_events_is_refused(subjects):
    with pytest.raises(InputError, match="the events are missing"):
        read(subjects)


def test_a_header_alone_says_that_there_are_no_events_yet():
    feed = read(SUBJECTS, HEADER)
    assert tally(feed.records).count == 0
    assert "1.csv has no rows" in said(feed)


def test_files_may_come_one_at_a_time_and_the_receipt_says_what_is_lacking():
    first = read(SUBJECTS, earlier={})
    (lacking,) = first.lacks_events_of
    assert "counts as having had none" in missing_file_warning(lacking, first.records)
    second = read(EVENTS, earlier=first.records)
    third = read(SUBJECTS + "C,2024-04-01\n", earlier=second.records)
    assert tally(third.records).counts.tolist() == [2, 0, 0]
    assert "the last extract's 2 are kept" in missing_file_warning(lacking, third.records)
    fourth = read(HEADER + "C,2024-05-01\n", earlier=third.records)
    assert tally(fourth.records).counts.tolist() == [0, 0, 1]


def test_a_repeated_row_counts_once_and_rows_that_differ_count_twice():
    repeated = read(SUBJECTS, EVENTS + "A,2024-03-01\n", HEADER + "A,2024-02-01\n")
    assert tally(repeated.records).count == 2
    assert sum(repeated.remarks.merged.values()) == 2
    numbered = read(SUBJECTS, "subject_id,event_on,visit\nA,2024-03-01,1\nA,2024-03-01,2\n")
    assert tally(numbered.records).count == 2
    assert "several events on one day" in said(numbered)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,2024-04-01", "row 4, subject_id"),
        ("Z,2024-04-01", "row 4, subject_id: Z is not among the enrolled"),
        ("B,2024-01-09", "row 4, event_on: 2024-01-09 is before randomized_on"),
        ("B,2024-07-01", "row 4, event_on: 2024-07-01 is after the extract's date"),
        ("B,soon", "row 4, event_on"),
    ],
)
def test_an_impossible_event_is_refused_in_its_own_row(row, message):
    with pytest.raises(InputError, match=f"1.csv, {message}"):
        read(SUBJECTS, f"{EVENTS}{row}\nB,2024-05-01\n")


@pytest.mark.parametrize("column", ["dropout_on", "last_seen_on", "died_on"])
def test_an_event_after_the_end_of_follow_up_counts_and_moves_that_end(column):
    feed = read(f"subject_id,randomized_on,{column}\nA,2024-01-10,2024-02-10\n", EVENTS)
    counted = tally(feed.records)
    assert (counted.count, counted.recurrent.seen.time.tolist()) == (2, [52])
    assert "have an event after" in said(feed)


def test_a_list_that_ends_at_the_first_event_does_not_end_the_follow_up():
    subjects = (
        "subject_id,randomized_on,event_on,last_seen_on\n"
        "A,2024-01-10,2024-02-01,2024-02-01\nB,2024-01-10,2024-01-20,2024-01-20\n"
    )
    feed = read(subjects, EVENTS, "subject_id,last_seen_on\nA,2024-04-09\n")
    assert tally(feed.records).recurrent.seen.time.tolist() == [91, 173]
    assert "its true end is not known for 1 subject: B" in said(feed)
    assert "an event that is not in 1.csv, and so does not count: B" in said(feed)


def test_a_row_without_a_date_is_no_event_and_is_named():
    feed = read(SUBJECTS, EVENTS + "B,\n")
    assert tally(feed.records).count == 2
    assert "give its date: B" in said(feed)


def test_only_confirmed_events_count_and_an_export_reads_back_the_same():
    events = (
        "subject_id,event_on,event_status,reported_on\nA,2024-02-01,confirmed,2024-03-05\n"
        "A,2024-03-01,pending,\nA,2024-03-01,confirmed,\nB,2024-04-01,refuted,\n"
    )
    records = read(SUBJECTS, events).records
    endpoint = design_of(PROTOCOL).trigger_endpoint
    assert tally(records).counts.tolist() == [2, 0]
    assert endpoint.pending(frame_of(records, PROTOCOL), AS_OF).tolist() == [1, 0]
    assert tally(known_on(records, date(2024, 3, 2))).count == 1
    header, rows = events_table(records, None)
    assert read(SUBJECTS, "\n".join(map(",".join, [header, *rows]))).records == records


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("2024-01-05 2024-02-01 2024-03-01", "2024-02-01 2024-03-01"),  # one came late
        ("2024-02-03 2024-03-01", "2024-02-03 2024-03-01"),
        ("2024-02-01/refuted 2024-03-01", "2024-03-01"),
        ("", ""),
    ],
)
def test_an_earlier_analysis_takes_corrections_but_no_late_event(now, kept):
    then = "2024-02-01 2024-03-01 2024-05-01"
    assert without_late_events(then, now, date(2024, 4, 1)) == f"{kept} 2024-05-01".strip()


def test_a_partial_date_is_kept_within_the_follow_up():
    records = read(SUBJECTS, HEADER + "A,2024-01\n", partial_dates="first").records
    assert tally(records).recurrent.event_times.tolist() == [1]


def test_a_plain_file_of_events_is_of_the_only_recurrent_endpoint():
    text = (
        'id = "t"\narms = ["a", "b"]\n[endpoints.os]\nkind = "survival"\n'
        '[endpoints.flares]\nkind = "recurrent"\n[hypotheses.flares]\nalpha = 0.025\nplanned = 9\n'
        '[design]\nefficacy = "spending-obrien-fleming"\n[[looks]]\nevents = { flares = 9 }\n'
    )
    trial = read_protocol(text.encode(), "p")
    subjects = "subject_id,randomized_on,os_event_on\nA,2024-01-10,2024-05-01\n"
    feed = read(subjects, EVENTS, trial=trial)
    frame = frame_of(feed.records, trial)
    counts = [each.tally(each.data_in(frame), AS_OF).count for each in design_of(trial).endpoints]
    assert counts == [1, 2]
    assert "read as those of flares" in said(feed)
    with pytest.raises(InputError, match="subject_id and flares_event_on"):
        read(subjects, trial=trial)


@pytest.mark.parametrize(
    ("last_day", "step", "doubt"),
    [(180, 30, None), (40, 30, "It lacks 40 of the last one's 60 events"), (180, 1, "new events")],
)
def test_an_extract_is_held_if_its_events_vanish_or_jump(last_day, step, doubt):
    subjects = "subject_id,randomized_on\n" + "".join(f"S{k},{day(0)}\n" for k in range(20))

    def events(days):
        return HEADER + "".join(f"S{k},{day(n)}\n" for k in range(20) for n in days)

    before = read(subjects, events([30, 60, 90])).records
    later = [n for n in (30, 60, *range(90, 181, step)) if n <= last_day]
    after = read(subjects, events(later)).records
    found = list(changes.doubts(before, after, date.fromisoformat(day(95)), AS_OF, PROTOCOL))
    assert [doubt in each for each in found] == [True] * bool(doubt)
