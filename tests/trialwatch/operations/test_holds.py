"""Wrong extracts and codes are stopped before anything rests on them."""

import io
import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from tests.support.desk import Clock
from tests.support.trials import CGD, UDCA, codes, day, feed, outcomes, protocol
from trialwatch.errors import InputError
from trialwatch.operations import intake
from trialwatch.store import held_extracts, snapshots

MIDWAY = "1989-06-30"


def table_of(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def attempt(desk, table, as_of, *options, trial="cgd"):
    file = desk.write("next.csv", table.to_csv(index=False))
    return desk.attempt("ingest", trial, file, "--as-of", as_of, *options)


def test_another_trials_extract_with_the_same_ids_is_held(desk, plain_reports):
    desk.load(CGD, "1989-04-01")
    other = table_of(UDCA.extract("1993-06-30"))[:128]
    other["subject_id"] = table_of(CGD.feed.read_text()).subject_id
    output = attempt(desk, other, "1993-06-30")
    assert output.status == 2 and "It changes randomized_on for" in output.err
    desk.run("run")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    z = desk.looks("cgd")[-1]["comparisons"][0]["z"]
    assert z == pytest.approx(CGD.expected[-1]["logrank_z"], abs=1e-4)


@pytest.mark.parametrize("column", ["randomized_on", "site", "inheritance", "event_on"])
@pytest.mark.parametrize(("subjects", "status"), [(4, 0), (128, 2)])
def test_many_rewritten_facts_are_held_and_a_few_corrections_are_not(
    desk, column, subjects, status
):
    desk.load(CGD, endpoint='strata = ["inheritance"]')
    table = table_of(CGD.extract(CGD.closed_on))
    rows = table[column].dropna().index[:subjects]
    if column.endswith("_on"):
        earlier = pd.to_datetime(table.loc[rows, column]) - pd.Timedelta(days=1)
        table.loc[rows, column] = earlier.astype(str)
    else:
        table.loc[rows, column] = "elsewhere"
    output = attempt(desk, table, CGD.closed_on)
    assert output.status == status
    assert (f"It changes {column} for" in output.err) == bool(status)


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_rewritten_outcomes_are_held(desk, kind):
    desk.add(protocol(kind=kind, looks=[100]))
    desk.ingest(outcomes([0, 1] * 20), day(50))
    output = attempt(desk, table_of(outcomes([0, 0, 1, 1] * 10)), day(51), trial="t")
    assert "It changes outcome for 20 of the 40" in output.err


@pytest.mark.parametrize("last", [None, "1988-12-01", "1989-03-01", MIDWAY, CGD.closed_on])
@pytest.mark.parametrize("mapped", [True, False])
def test_the_day_last_seen_is_not_taken_for_an_event(desk, last, mapped):
    desk.add(CGD.protocol())
    if last:
        desk.ingest(CGD.extract(last), last, trial="cgd")
    table = table_of(CGD.feed.read_text()).drop(columns="event_on")
    options = ["--column", "event_on=last_seen_on"] if mapped else []
    if not mapped:
        table = table.rename(columns={"last_seen_on": "event_on"})
    output = attempt(desk, table, CGD.closed_on, *options)
    assert output.status == 2 and "Is the right column read as event_on?" in output.err
    assert desk.json("status", "cgd")["as_of"] == last
    assert desk.json("feed", "confirm", "cgd")["events"] == 128


def test_a_jump_in_events_is_held_whether_or_not_the_cycle_has_run(desk, plain_reports):
    desk.load(CGD, MIDWAY)
    table = table_of(CGD.extract("1989-07-07"))
    free = table.index[table.event_on.isna() & table.dropout_on.isna()]
    table.loc[free[:70], "event_on"] = "1989-07-05"
    before = attempt(desk, table, "1989-07-07", "--dry-run").out
    desk.run("run")
    assert before == attempt(desk, table, "1989-07-07", "--dry-run").out
    assert "It would be held. It has 7" in before


def test_outcomes_that_cannot_be_due_yet_are_held(desk):
    desk.add(protocol(kind="binary", looks=[200]))
    desk.ingest(outcomes([0, 1] * 10 + [None] * 80, wait=84), day(103))
    table = table_of(outcomes([0, 1] * 10 + [0] * 80, wait=84))
    table["outcome_on"] = table.outcome_on.clip(upper=day(110))
    assert "came within 42 days" in attempt(desk, table, day(110), trial="t").err
    desk.ingest(outcomes([0, 1] * 50, wait=84), day(190))


@pytest.mark.parametrize("trial", [CGD, UDCA], ids=lambda trial: trial.name)
@pytest.mark.parametrize("steps", [1, 2, 3, 12])
def test_a_real_trials_extracts_are_not_held(desk, trial, steps):
    desk.add(trial.protocol())
    days = pd.date_range(trial.frame().randomized_on.min(), trial.closed_on, periods=steps + 1)
    for as_of in days[1:].strftime("%Y-%m-%d"):
        assert "Stored snapshot" in desk.ingest(trial.extract(as_of), as_of, trial=trial.name).out


def test_nothing_dated_in_the_future_is_taken_even_if_confirmed(desk):
    desk.add(protocol())
    desk.ingest(feed([1, None]), day(9))
    record = {"key": "k", "subject_id": "S1", "recorded_at": day(10), "site": "a"}
    records = desk.write("r.json", json.dumps([record]))
    events = desk.write("ae.csv", "subject_id,term,date,serious\n")
    for words in (
        ["ingest", "t", "feed.csv", "--confirm"],
        ["feed", "records", "t", records],
        ["feed", "adverse-events", "t", events, "--confirm"],
    ):
        assert "2089-06-30, is in the future" in desk.refused(*words, "--as-of", "2089-06-30")
    desk.write(records, json.dumps([record | {"recorded_at": "2089-06-30"}]))
    assert "was made in the future" in desk.refused("feed", "records", "t", records)


def test_today_is_the_day_in_the_trials_time_zone(desk):
    desk.add(protocol(top='timezone = "Pacific/Auckland"'))
    files = [(feed([1]).encode(), "feed")]
    with desk.installation(Clock(datetime(2025, 3, 1, 20, tzinfo=UTC))) as here:
        assert intake.ingest(here, "t", files, as_of=date(2025, 3, 2)).outcome == "stored"
        with pytest.raises(InputError, match="today is 2025-03-02"):
            intake.ingest(here, "t", files, as_of=date(2025, 3, 3))


@pytest.mark.parametrize("options", [["--as-of", day(9)], []])
def test_a_trial_recovers_from_a_future_date_that_was_stored(desk, options):
    desk.add(protocol())
    desk.ingest(feed([1, None]), day(9))
    with desk.installation() as here, here.writing("t") as tx:
        snapshots.append(tx, snapshots.current(tx), date(2089, 6, 30))
        held_extracts.hold(tx, {}, date(2089, 7, 1), "It lacks subjects.")
    assert "in the future" in desk.refused("feed", "confirm", "t")
    assert "older than the last" in desk.attempt("ingest", "t", "feed.csv", *options).err
    desk.run("feed", "confirm", "t")
    assert desk.json("status", "t")["as_of"] < "2089"


def test_codes_that_are_all_of_one_arm_are_held_until_right_ones_come(desk, plain_reports):
    wrong = CGD.codes.read_text().replace("interferon", "placebo")
    desk.load(CGD, MIDWAY, codes=wrong)
    desk.run("run")
    assert desk.looks("cgd")[0]["state"] == "due"
    assert desk.json("status", "cgd", "--closed")["codes"]["held"] == 128
    assert desk.codes(CGD.codes.read_text(), trial="cgd").err == ""
    desk.run("run")
    z = desk.looks("cgd")[0]["comparisons"][0]["z"]
    assert z == pytest.approx(CGD.expected[0]["logrank_z"], abs=1e-4)


ADAPTIVE = (
    '[randomization]\nrule = { family = "probability-best", tempering = 0.5 }\nupdate_every = 50'
)


@pytest.mark.parametrize(
    ("parts", "counts", "is_held"),
    [
        ({}, [0, 15], True),
        ({}, [0, 8], False),
        ({}, [40, 60], False),
        ({"top": "ratio = [1, 2]"}, [50, 100], False),
        ({"top": "ratio = [1, 2]"}, [100, 50], True),
        ({"kind": "binary", "rest": ADAPTIVE}, [30, 170], False),
        ({"kind": "binary", "rest": ADAPTIVE}, [0, 200], True),
    ],
)
def test_codes_are_held_only_if_they_cannot_fit_the_ratio(desk, parts, counts, is_held):
    desk.add(protocol(looks=[200], **parts))
    file = desk.write("codes.csv", codes(np.repeat([0, 1], counts)))
    assert desk.json("codes", "t", file)["held"] == sum(counts) * is_held
    desk.run("codes", "t", file, "--confirm")
    found = desk.json("status", "t", "--closed")["codes"]
    assert (found["received"], found["held"]) == (sum(counts), 0)


def test_a_batch_of_one_arm_is_held_and_an_amended_ratio_is_allowed(desk):
    desk.add(protocol())
    desk.codes(codes([0, 1] * 100))
    assert "cannot fit" in desk.codes(codes([0, 1] * 100 + [1] * 20)).err
    assert "unlikely" in desk.codes(codes([0, 1] * 100 + [0, 1, 1, 1] * 25)).err
    later = codes([0, 1] * 100 + [0, 1, 1, 1] * 100)
    assert "cannot fit" in desk.codes(later).err
    desk.run("trial", "amend", desk.write("protocol.toml", protocol(top="ratio = [1, 3]")))
    assert desk.codes(later).err == ""


def test_the_blinded_cannot_tell_which_arm_held_codes_are_of(observer):
    def seen(arms):
        desk = observer.fresh_desk()
        desk.add(protocol(rest=observer.recipients))
        desk.codes(codes(arms))
        outputs = [desk.ingest(feed([1, 2, 3, 4] + [None] * 26), day(9))]
        return observer.visible(desk, [*outputs, *observer.after_a_run(desk, "t")])

    assert seen([0] * 30) == seen([1] * 30)
