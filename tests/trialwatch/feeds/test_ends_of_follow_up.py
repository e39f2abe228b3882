"""Deaths in other words, and follow-up whose end an extract leaves open."""

import pytest

from tests.support.trials import codes, day, protocol, shared_data
from trialwatch.feeds.parsing.deaths import means_death


@pytest.mark.parametrize(
    "words",
    [
        *("Resulted in death", "Adverse event (fatal)", "Cardiac death", "Death of unknown cause"),
        *("Death in hospital", "Disease-related death", "AE/Death", "Other (death)", "FATAL"),
    ],
)
def test_these_words_are_a_death(words):
    assert means_death(words)


@pytest.mark.parametrize(
    "words",
    [
        *("Non-fatal MI", "Progression or death", "Death or progression", "Death of caregiver"),
        *("Death in the family", "Spouse died", "Foetal death", "Alive without death", "Deadline"),
    ],
)
def test_these_are_not(words):
    assert not means_death(words)


def test_an_adtte_alone_gives_the_deaths_that_it_describes(desk):
    file = shared_data("pharmaverse") / "adtte_onco.csv"
    desk.add(protocol())
    receipt = desk.json("ingest", "t", file, "--parameter", "OS", "--drop-unblinding-columns")
    assert receipt["deaths"] == 3
    assert any("there may be others" in each for each in receipt["warnings"])


def test_an_adverse_event_whose_term_is_a_death_is_one(desk):
    desk.add(protocol())
    desk.ingest(f"subject_id,randomized_on\nS0,{day(0)}\n", day(9))
    file = desk.write("a.csv", f"subject_id,term,date,serious\nS0,Sudden death,{day(3)},1\n")
    assert desk.json("feed", "adverse-events", "t", file, "--as-of", day(9))["deaths"] == 1


def test_follow_up_ends_at_death_and_a_blank_among_dates_is_warned_of(new_desk, plain_reports):
    def analyzed(last_seen_on, died_on):
        desk = new_desk()
        rows = [f"S{k},{day(0)},{day(10 + k)},," for k in range(4)]
        rows += [f"S4,{day(0)},,{day(20)},", f"S5,{day(0)},,{last_seen_on},{died_on}"]
        header = "subject_id,randomized_on,event_on,last_seen_on,died_on"
        desk.add(protocol())
        desk.codes(codes([0, 1] * 3))
        warned = "last_seen_on is blank" in desk.ingest("\n".join([header, *rows]), day(20)).err
        desk.run("run")
        return desk.looks()[0]["comparisons"][0]["z"], warned

    dated, dead, blank = analyzed(day(2), ""), analyzed("", day(2)), analyzed("", "")
    assert dated == dead and not dated[1]
    assert blank[0] > dated[0] and blank[1]
