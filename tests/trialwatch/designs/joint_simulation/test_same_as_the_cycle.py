"""Simulated trials with [[looks]] go through both the simulator and the real cycle."""

import os
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.designs import parsed
from tests.support.graph_protocols import BY_THE_CALENDAR, HIERARCHY, ONCOLOGY, TWO_DOSES
from tests.support.heart_failure import TWO_HIERARCHIES
from trialwatch.designs import design_of
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.operations import status
from trialwatch.planning.replay import FinishedTrial, ReplayClock, play, scratch_installation
from trialwatch.planning.simulated_files import joint_files_of
from trialwatch.protocol.feed import ReadingOptions

START = date(2020, 1, 1)
TRIALS = int(os.environ.get("TEST_SAME_DECISIONS", "3"))
PROTOCOLS = {
    "oncology": ONCOLOGY,
    "hierarchy": HIERARCHY,
    "win ratios": TWO_HIERARCHIES,
    "two doses": TWO_DOSES,
    "one endpoint": BY_THE_CALENDAR,
    "spent by date": BY_THE_CALENDAR.replace("planned =", 'spending = "calendar"\nplanned ='),
    "futility": BY_THE_CALENDAR.replace(
        "planned =", "futility = { estimate = [0.85, 0.8] }\nplanned ="
    ).replace("every_months = 6\ntimes = 2", "[[looks]]\ndays_after_last_subject = 200"),
}


def looks_in_the_cycle(text, files):
    """The analyses of the trial, from an extract every half year."""
    trial = FinishedTrial.read(
        (text.encode(), "p.toml"), [(files.feed, "feed")], (files.codes, "codes"), ReadingOptions()
    )
    clock = ReplayClock(START)
    with scratch_installation(clock) as here:
        for _ in play(here, clock, trial, trial.extract_days(180)):
            pass
        return status.closed_status(here, "t").done


def most_varied(trials):
    """Trials that differ in what they reject and when, and in the bounds that they cross."""
    by_course = {repr(trial.decisions): row for row, trial in enumerate(trials)}
    rows = [row for row in by_course.values() if not trials[row].short_of_target]
    return sorted(rows, key=lambda row: -len({*trials[row].decisions.rejected_at.values()}))[
        :TRIALS
    ]


@pytest.mark.long
@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_simulator_and_the_cycle_take_the_same_decisions(name, monkeypatch):
    monkeypatch.setattr("trialwatch.blinded.forecasts.current", lambda *_: None)
    monkeypatch.setattr("trialwatch.cycle._store_forecast", lambda *_: None)
    monkeypatch.setattr("trialwatch.planning.replay.ends_the_trial", lambda _: False)
    simulator = design_of(parsed(PROTOCOLS[name])).joint_simulator(SimulationRequest())
    subjects = simulator.draw(100, np.random.default_rng(1))
    trials = simulator.run(subjects)
    for row in most_varied(trials):
        trial = trials[row]
        decisions = trial.decisions
        files = joint_files_of(simulator, subjects, row, START, trial.analyses[-1].day + 7)
        looks = looks_in_the_cycle(PROTOCOLS[name], files)
        assert [(look.number, look.cutoff) for look in looks] == [
            (each.look.number, START + timedelta(each.day)) for each in trial.analyses
        ]
        rejected_at = {}
        for step, look in enumerate(looks):
            for j, real in enumerate(look.hypotheses or look.comparisons):
                simulated = trial.statistics[step][j]
                assert real.z == pytest.approx(simulated.z, abs=1e-5)
                assert (real.events if look.hypotheses else look.events) == simulated.count
                crossed = {real.crossed, *real.also_crossed}
                assert ("futility" in crossed) == (j in decisions.futile[step])
                assert ("harm" in crossed) == (j in decisions.harmful[step])
                if "efficacy" in crossed:
                    rejected_at.setdefault(j, step)
        assert rejected_at == decisions.rejected_at


@pytest.mark.long
def test_a_rehearsal_of_several_hypotheses_replays_to_its_final_analysis(desk):
    file = desk.write("p.toml", ONCOLOGY)
    desk.run("simulate", file, "--rehearsal", ".", "--null")
    columns = (desk.folder / "feed.csv").read_text().splitlines()[0].split(",")
    assert {"pfs_event_on", "os_event_on", "orr_outcome", "orr_outcome_on", "pdl1"} <= {*columns}
    replayed = desk.json("replay", file, "feed.csv", "--codes", "codes.csv", "--every", 400)
    last = replayed["closed"]["looks"][-1]
    assert last["final"]
    assert [each["name"] for each in last["hypotheses"]] == ["pfs", "os", "os_high", "orr"]
