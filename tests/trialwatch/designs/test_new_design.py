"""A new design is one file, like the top of this one, and one line in `DESIGNS`."""

from typing import Literal

import pytest

from tests.support.early import early
from tests.support.trials import day, outcomes
from trialwatch.designs import registry
from trialwatch.designs.early_phase.design import EarlyPhaseDesign, EarlyPhaseTable
from trialwatch.errors import InputError


class DropTheDudTable(EarlyPhaseTable):
    kind: Literal["drop-the-dud"]
    least_responses: int = 1


class DropTheDudDesign(EarlyPhaseDesign):
    """One arm, which is futile at a look unless it has had enough responses."""

    table_model = DropTheDudTable
    fewest_arms = most_arms = 1

    def check_sizes(self, sizes):
        if self.table.least_responses > sizes[0]:
            raise InputError("least_responses: is more than the first look has.")

    def described(self):
        return f"It needs {self.table.least_responses} responses."

    def judge(self, data, sizes):
        if data.responses < self.table.least_responses:
            return self.stage_result(data, "futility", "The treatment is a dud.")
        return self.stage_result(data, "continue", "The treatment may work.")


DESIGN = 'kind = "drop-the-dud"\nlooks = [10, 20]\nleast_responses = 2\n'


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr(registry, "DESIGNS", [*registry.DESIGNS, DropTheDudDesign])


def test_it_goes_from_the_feed_to_the_alert_and_the_report(desk, hooks):
    desk.add(early(DESIGN) + hooks.recipient("closed"))
    desk.ingest(outcomes([0] * 9 + [1, 1]), day(20))
    desk.run("run")

    (alert,) = hooks.received("closed", "boundary.crossed")
    assert (alert["data"]["boundary"], alert["data"]["cutoff"]) == ("futility", day(9))
    desk.run("report", "t", "--closed", "--out", "closed.html")
    report = (desk.folder / "closed.html").read_text()
    assert "The treatment is a dud." in report and "It needs 2 responses." in report
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))
    amended = desk.write("p.toml", early(DESIGN.replace("= 2\n", "= 1\n")))
    assert "design.least_responses: cannot change" in desk.refused("trial", "amend", amended)


def test_it_is_planned_and_simulated(desk):
    file = desk.write("p.toml", early(DESIGN))
    assert "It needs 2 responses." in desk.run("plan", file).out
    first, _ = desk.json("simulate", file, "--rate", 0.2, "--trials", 4000)["looks"]
    fewer_than_two = 0.8**10 + 10 * 0.2 * 0.8**9
    assert abs(first["futility"] - fewer_than_two) < 3 * first["futility_standard_error"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("least_responses", "least_response", "Did you mean least_responses?"),
        ("= 2\n", "= 11\n", "line 10, design.least_responses: is more than the first look has."),
        ("drop-the-dud", "drop-the-dude", "Did you mean drop-the-dud?"),
    ],
)
def test_its_own_keys_are_checked_as_any_others(desk, old, new, message):
    file = desk.write("p.toml", early(DESIGN.replace(old, new)))
    assert message in desk.refused("trial", "add", file)
