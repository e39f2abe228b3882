import json
import os
import subprocess
import sys
from datetime import date

import pytest

from tests.support.reference import CASES, mismatches
from tests.support.trials import CGD, ROOT
from trialstats.calculators import CALCULATORS
from trialstats.forecast import forecast_events


@pytest.mark.parametrize("words", ["", "ingest", "calc", "trial add"])
def test_help_imports_no_heavy_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "trialwatch", *words.split(), "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage" in done.stdout and "typer" in imported
    assert imported.isdisjoint({"numpy", "scipy", "pandas", "lifelines", "sqlmodel", "matplotlib"})


def test_the_examples_give_the_open_view_of_the_interface(desk):
    examples = ROOT / "examples"
    desk.run("trial", "add", examples / "protocol.toml")
    desk.run("ingest", "cgd", examples / "feed.csv", "--as-of", "1989-06-30")
    desk.run("codes", "cgd", examples / "codes.csv")
    desk.run("run")
    view = desk.json("status", "cgd")
    done = {"number": 1, "target": 22, "state": "done", "cutoff": "1989-05-17", "events": 22}
    expected = {"trial": "cgd", "as_of": "1989-06-30", "randomized": 128, "events": 25}
    expected |= {"dropouts": 3, "looks": [done, {"state": "upcoming"}, {"target": 44}]}
    assert list(mismatches(view, expected, 0)) == []
    for look, true in zip(view["looks"][1:], CGD.expected[1:], strict=True):
        assert look["forecast"]["low"] < true["cutoff"] < look["forecast"]["high"]


def test_forecast_needs_no_database_and_agrees_with_the_library(desk):
    options = "--events 33 --events 500 --as-of 1989-02-28 --max-subjects 128"
    found = desk.json("forecast", CGD.feed, *options.split())
    expected = forecast_events(CGD.frame(), date(1989, 2, 28), [33, 500], 128)
    expected = expected.model_dump(
        mode="json", include={"as_of", "randomized", "events", "targets"}
    )
    assert list(mismatches(found, expected, 0)) == []
    assert "Event 500 cannot be reached." in desk.run("forecast", CGD.feed, *options.split()).out
    assert not desk.home.exists()


def test_a_batch_answers_every_line_in_order_and_goes_on_after_errors(desk):
    cases = [case for case in CASES if case["method"] in CALCULATORS][::5]
    bad = ["{", "[]", '{"method": "nothing"}', '{"method": "boundaries", "inputs": {"looks": NaN}}']
    lines = [*bad, *map(json.dumps, cases)]
    answers = list(
        map(json.loads, desk.run("calc", "--batch", stdin="\n".join(lines)).out.splitlines())
    )
    assert [list(answer) for answer in answers[:4]] == [["error"]] * 4
    for case, answer in zip(cases, answers[4:], strict=True):
        assert list(mismatches(answer, case["expected"], case["tolerance"])) == []


@pytest.mark.parametrize(
    "options",
    [
        "--timing 0.99,1 --efficacy spending-obrien-fleming",
        '--timing [0.99,1] --efficacy {"family":"spending-obrien-fleming"}',
        "--timing 0.99 1 --efficacy=spending-obrien-fleming --binding",
        "--input in.json --timing 0.99 --timing 1",
        "--looks 2 --efficacy fixed,z=1.972462,2.045371",
    ],
)
def test_a_calculator_takes_its_inputs_in_each_form(desk, options):
    desk.write("in.json", '{"efficacy": "spending-obrien-fleming", "timing": [1]}')
    found = desk.json("calc", "boundaries", *options.split())
    assert found["efficacy_z"] == pytest.approx([1.972462, 2.045371], abs=1e-6)
    assert "2.04537" in desk.run("calc", "boundaries", *options.split()).out


def test_calc_lists_and_explains_every_method(desk):
    assert [each["method"] for each in desk.json("calc")] == list(CALCULATORS)
    for method in CALCULATORS:
        assert f"Usage: trialwatch calc {method}" in desk.run("calc", method, "--help").out
    assert "Did you mean boundaries?" in desk.refused("calc", "boundary")
    assert "--looks: takes one value" in desk.refused("calc", "boundaries", "--looks", 2, 3)


@pytest.mark.long
def test_long_work_shows_a_bar_on_a_terminal_and_keeps_json_clean(desk):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    desk.environment["TERM"] = "xterm"
    words = [desk.write("p.toml", CGD.protocol()), CGD.feed, "--codes", CGD.codes, "--every", "200"]
    process = desk.spawn("replay", *words, "--json", stderr=terminal)
    assert b"Replaying" in b"".join(os.read(screen, 4096) for _ in range(3))
    assert json.loads(process.communicate(timeout=120)[0])["cycles"] == 3
    os.close(screen)
    os.close(terminal)
