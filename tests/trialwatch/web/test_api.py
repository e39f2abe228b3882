import csv
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.site import serving
from tests.support.trials import CGD, as_csv, protocol
from trialstats.calculators import CALCULATORS

T = "/api/v1/trials/cgd"


@pytest.fixture
def site(desk):
    desk.add(CGD.protocol(top="ratio = [1, 3]"))
    with serving(desk) as site:
        yield site


def test_a_trial_is_run_through_the_api_as_on_the_command_line(desk, site):
    people = site.everyone()
    people["randomization"].post(f"{T}/codes", content=CGD.codes.read_bytes()).raise_for_status()
    people["feed"].post(f"{T}/feed?as_of=1990-01-31", content=CGD.feed.read_bytes())
    assert len(people["statistician"].post(f"{T}/run").json()["taken"]) == 3

    for role, path, options in (("blinded", "", []), ("committee", "/closed", ["--closed"])):
        served, printed = people[role].get(T + path).json(), desk.json("status", "cgd", *options)
        assert served | {"generated_at": 0} == printed | {"generated_at": 0}
    shares = people["randomization"].get(f"{T}/allocation").json()
    assert shares["probabilities"] == {"placebo": 0.25, "interferon": 0.75}
    assert (shares["update"], shares["block"]) == (0, {"placebo": 1, "interferon": 3})


def test_a_refusal_names_the_row_and_repeats_nothing(site):
    statistician = site.person("statistician")
    for answer, words in [
        (statistician.post(f"{T}/codes", content="subject_id,arm\nS1,zzdrug"), "codes, row 2, arm"),
        (statistician.post(f"{T}/feed?as_of=zzdrug", content="x"), "as_of"),
        (statistician.post(f"{T}/roles", json={"name": "a", "role": "zzdrug"}), "role"),
        (statistician.send("PUT", f"{T}/protocol", content=protocol()), "another trial"),
    ]:
        assert answer.status_code == 422 and words in answer.text and "zzdrug" not in answer.text


def test_an_unforeseen_failure_gives_nothing_away(site, monkeypatch, caplog):
    def fail(*_):
        raise ValueError("z = 3.064")

    monkeypatch.setattr("trialwatch.operations.status.closed_view", fail)
    answer = site.person("committee").get(f"{T}/closed")
    assert answer.status_code == 500 and "ValueError" in caplog.text
    assert "3.064" not in answer.text + caplog.text


def test_a_huge_anonymous_request_is_cut_off(site):
    assert site.visitor().post("/login", data={"name": "x" * 70_000}).status_code == 413


def test_markup_and_formulas_in_a_site_name_stay_text(site):
    statistician, names = site.person("statistician"), ['=HYPERLINK("x")', "<img src=x>", "@a"]
    rows = [
        {"subject_id": k, "randomized_on": "2024-01-01", "site": s} for k, s in enumerate(names)
    ]
    statistician.post(f"{T}/feed", content=as_csv(rows)).raise_for_status()
    page = statistician.get("/trials/cgd")
    assert "&lt;img src=x&gt;" in page.text and "<img" not in page.text
    assert "default-src 'none'" in page.headers["content-security-policy"]
    exported = csv.reader(statistician.get(f"{T}/sites.csv").text.splitlines())
    assert sorted(row[0] for row in exported)[:3] == ["'" + names[0], "'@a", names[1]]


def test_openapi_describes_each_calculator(site):
    paths = site.visitor().get("/openapi.json").json()["paths"]
    assert {f"/api/v1/calc/{method}" for method in CALCULATORS} <= set(paths)


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(desk, site):
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(CGD.extract("1989-06-30"), "1989-06-30", trial="cgd")
    desk.run("run")
    desk.write("schemathesis.toml", '[parameters]\n"path.trial" = "cgd"\n')
    for role, paths in [
        ("statistician", "--exclude-path-regex=/users|/report\\.|/tokens/|/decisions"),
        ("committee", "--include-path-regex=/decisions"),
        ("admin", "--include-path-regex=/users|/trials$"),
    ]:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{site.url}/openapi.json",
        ]
        command += ["--checks=not_a_server_error", "--phases=fuzzing", "--max-examples=12", paths]
        command += ["--seed=1", "-H", f"Authorization: Bearer {site.person(role).token}"]
        command += ["--suppress-health-check=all", "--generation-database=none"]
        done = subprocess.run(command, cwd=desk.folder, capture_output=True, text=True)
        assert done.returncode == 0 and "Tested:" in done.stdout, done.stdout[-6000:]
