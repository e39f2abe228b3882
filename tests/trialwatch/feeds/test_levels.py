import csv
import io
import json
import zipfile

import pytest
from pytest import approx

from tests.support.designs import parsed
from tests.support.outcome_trials import feed_of, invented
from tests.support.trials import codes, day, protocol
from trialstats.compare import proportional_odds
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, frame_of, read_feed

WORDS = ["None", "Very mild", "Severe"]
NAMED = """id = "t"
arms = ["placebo", "active"]
[endpoints.grade]
kind = "ordinal"
levels = {levels}
[hypotheses.grade]
alpha = 0.025
planned = 10
efficacy = "spending-obrien-fleming"
[[looks]]
events = {{ grade = 10 }}
"""


def with_levels(levels, **parts):
    return protocol(kind="ordinal", endpoint=f"levels = {json.dumps(levels)}", **parts)


def places(text, file):
    trial = parsed(text)
    records = read_feed([(file.encode(), "feed.csv")], FeedLayout.of(trial), None).records
    return frame_of(records, trial)["outcome"].tolist()


def flat(*cells):
    rows = [f'S{k},{day(0)},"{cell}",{day(9)}\n' for k, cell in enumerate(cells)]
    return "subject_id,randomized_on,outcome,outcome_on\n" + "".join(rows)


def test_a_level_is_read_whatever_its_case_and_spacing():
    assert places(with_levels(WORDS), flat("SEVERE", " very  Mild", "none")) == [2, 1, 0]


def test_a_number_is_read_however_it_is_written():
    cells = flat("3.0", "-1", "0,50", "3.00E+00", "03")
    assert places(with_levels([-1, 0.5, 3]), cells) == [2, 0, 1, 2, 2]


def test_a_value_that_is_no_level_is_refused_by_its_row():
    message = "row 3, outcome: must be one of the protocol's levels: None; Very mild; Severe"
    with pytest.raises(InputError, match=message):
        places(with_levels(WORDS), flat("None", "1"))


@pytest.mark.parametrize("levels", [WORDS, [0, 1, 2]])
def test_adam_is_read_from_whichever_of_aval_and_avalc_has_the_levels(levels):
    rows = [f"S{k},{day(0)},GRADE,{k},{WORDS[k]},{day(9)}\n" for k in (2, 0, 1)]
    file = "USUBJID,RANDDT,PARAMCD,AVAL,AVALC,ADT\n" + "".join(rows)
    assert sorted(places(NAMED.format(levels=json.dumps(levels)), file)) == [0, 1, 2]


@pytest.mark.long
def test_levels_keep_their_meaning_through_amendments_a_look_and_an_export(desk):
    trial = invented(40, cuts=[-0.5, 1])
    worded = trial.assign(outcome=[WORDS[k].upper() for k in trial["outcome"]])
    looks = {"looks": (40, 80)}
    desk.add(with_levels(WORDS, **looks))
    desk.ingest(feed_of(worded), day(60))

    def amendment(levels):
        file = desk.write("amended.toml", with_levels(levels, **looks))
        return "trial", "amend", file

    assert "cannot lose or rename Severe" in desk.refused(*amendment([*WORDS[:2], "Bad"]))
    amended = ["Severe", "Moderate", "Very mild", "None"]
    desk.run(*amendment(amended))
    desk.codes(codes(trial["arm"]))
    desk.run("run")
    look = desk.looks()[0]
    expected = proportional_odds(outcome=-trial["outcome"], arm=trial["arm"])
    assert look["comparisons"][0]["z"] == approx(expected.z)
    assert "levels: cannot change" in desk.refused(*amendment(amended[::-1]))

    record = {"key": "k", "subject_id": "S0", "recorded_at": f"{day(61)}T09:00:00Z"}
    unknown = desk.write("record.json", json.dumps(record | {"outcome": "awful"}))
    assert "one of the protocol's levels" in desk.refused("feed", "records", "t", unknown)
    known = desk.write("record.json", json.dumps(record | {"outcome": "moderate"}))
    desk.run("feed", "records", "t", known)
    desk.run("run")
    desk.run("reproduce", "t")

    desk.run("report", "t", "--closed", "--out", "closed.html")
    report = (desk.folder / "closed.html").read_text()
    assert "The best level is None" in report
    assert "Mean (sd)" not in report
    desk.run("trial", "export", "t", "--out", "t.zip")
    with zipfile.ZipFile(desk.folder / "t.zip") as archive:
        name = next(each for each in archive.namelist() if each.endswith("subjects.csv"))
        rows = csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig")))
        assert {row["outcome"] for row in rows} == set(amended)


@pytest.mark.long
def test_a_drafted_trial_reads_its_own_rehearsal(desk):
    desk.run("init", "t.toml", "--odds-ratio", 0.25, "--control-probabilities", "0.2,0.5,0.3")
    text = (desk.folder / "t.toml").read_text().replace("[1, 2, 3]", json.dumps(WORDS))
    assert not parsed(text).endpoint_tables[0].higher_is_better
    desk.run("simulate", desk.write("t.toml", text), "--rehearsal", "rehearsal")
    assert {0, 1, 2} <= set(places(text, (desk.folder / "rehearsal/feed.csv").read_text()))
