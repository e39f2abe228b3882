"""Two endpoints of a real trial through three analyses, against R's gsDesign and graphicalMCP."""

import json

import pytest

from tests.support.trials import UDCA

pytestmark = pytest.mark.usefixtures("plain_reports")
PROTOCOL = """
id = "udca"
arms = ["placebo", "udca"]
[endpoints.fail]
kind = "survival"
[endpoints.histology]
kind = "survival"
parameter = "HISTO"
[design]
alpha = 0.1
efficacy = "spending-obrien-fleming"
[hypotheses.fail]
alpha = 0.06
planned = 70
passes_to = { histology = 1 }
[hypotheses.histology]
alpha = 0.04
planned = 22
passes_to = { fail = 1 }
[[looks]]
events = { fail = 36 }
[[looks]]
on = 1991-12-31
[[looks]]
events = { histology = 20 }
on = 1993-03-31
"""
THEIR_NAMES = {
    "subjects": "subjects",
    "events": "events",
    "z": "logrank_z",
    "estimate": "hazard_ratio",
    "alpha": "alpha",
    "efficacy_z": "efficacy_bound_z",
    "rejected": "rejected",
}


def test_one_adtte_gives_the_reference_analyses(desk, hooks):
    desk.add(PROTOCOL + hooks.recipient("closed"))
    desk.run("codes", "udca", UDCA.codes)
    desk.run("ingest", "udca", UDCA.folder / "adtte.csv", "--as-of", UDCA.closed_on)
    desk.run("run")

    expected = json.loads((UDCA.folder / "hypotheses.json").read_text())["analyses"]
    for look, theirs in zip(desk.looks("udca"), expected, strict=True):
        assert look["cutoff"] == theirs["cutoff"]
        for ours, figures in zip(look["hypotheses"], theirs["hypotheses"].values(), strict=True):
            found = {name: ours[key] for key, name in THEIR_NAMES.items()}
            assert found == pytest.approx(figures, abs=1e-6)
    crossed = [each["data"] for each in hooks.received("closed", "boundary.crossed")]
    assert [(each["look"], each["hypothesis"]) for each in crossed] == [
        (2, "fail"),
        (3, "histology"),
    ]
    desk.run("reproduce", "udca")


def test_two_endpoints_may_read_the_same_parameter(desk):
    desk.add(PROTOCOL + '[endpoints.again]\nkind = "survival"\nparameter = "FAIL"\n')
    desk.run("ingest", "udca", UDCA.folder / "adtte.csv", "--as-of", UDCA.closed_on)
    counts = {each["name"]: each["count"] for each in desk.json("status", "udca")["analysis_sets"]}
    assert counts == {"fail": 72, "histology": 20, "again": 72}
