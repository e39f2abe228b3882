"""BOIN in the service: its eliminations last, and only corrections undo them."""

import numpy as np
import pytest

from tests.support import plain_boin
from tests.support.designs import parsed, simulate
from tests.support.early import DOSES, early, stages, watched
from tests.support.trials import codes, day, outcomes
from trialwatch.designs import design_of
from trialwatch.designs.early_phase.subjects import EnrolledSubjects, EvaluatedSubjects
from trialwatch.errors import InputError

BOIN = 'kind = "boin"\ntarget_toxicity = 0.3\n'


def latest(history, keys=""):
    """The advice after cohorts such as "a000 b1-0": a dose, then outcomes; - is awaited."""
    design = design_of(parsed(early(BOIN + keys, DOSES)))
    treated = [(DOSES.index(each[0]), mark) for each in history.split() for mark in each[1:]]
    known = np.array([mark != "-" for _, mark in treated])
    arms, values = np.array([(dose, int(mark)) for dose, mark in treated if mark != "-"]).T
    gap = None if known.all() else int(known.argmin())
    data = EvaluatedSubjects(values, arms, np.empty(len(arms), object), gap)
    return design.judge_latest(EnrolledSubjects(data, known), design.table.looks, 0)


@pytest.mark.parametrize(
    ("history", "conclusion", "words"),
    [
        ("a000", ("escalate", "b", None), ""),
        ("a000 b100", ("stay", "b", None), ""),
        ("a000 b110", ("de-escalate", "a", None), ""),
        ("a110", ("stay", "a", None), ""),
        ("a111", ("stop", None, "a"), "no dose is tolerated"),
        ("a000 b000 c000", ("stay", "c", None), ""),
        ("a000 b111 a000", ("stay", "a", "b"), "3 of 3 at b has eliminated that dose and all"),
        # Against the advice. The totals alone, 3 of 9, would keep the dose open.
        ("a000 b111 b000 b000", ("de-escalate", "a", "b"), "do not reopen it"),
        ("a000 b111 c000", ("de-escalate", "a", "b"), ""),
        ("a111 a000 a000", ("stop", None, "a"), "do not reopen it"),
        # Within a cohort, 3 of 4 is enough for now. It lasts only if the cohort ends there.
        ("a110 a1--", ("stop", None, "a"), "unless outcomes still awaited undo it"),
        ("a110 a100", ("stay", "a", None), ""),
        ("a000 b110 b1 a00 b00000", ("de-escalate", "a", "b"), "3 of 4 at b has eliminated"),
        ("a000 b00-", ("stay", "b", None), "not complete"),
        ("a000 b1--", ("de-escalate", "a", None), ""),
        # An overdue outcome holds up escalation. It neither hides an elimination nor makes one.
        ("a0-0 b000", ("stay", "b", None), "not complete"),
        ("a0-0 b111 b000 b000", ("de-escalate", "a", "b"), ""),
        ("a0-0 b110 b100", ("de-escalate", "a", None), ""),
        ("a000 b1-1 b100", ("de-escalate", "a", "b"), "unless outcomes still awaited undo it"),
        # At the end.
        ("a000 b100 b100 b100 b100 b000", ("stop", "b", None), "maximum tolerated dose is b"),
        ("a000 b111 b000 b000 b000 b000", ("stop", "a", "b"), "maximum tolerated dose is a"),
    ],
)
def test_the_advice_after_a_history(history, conclusion, words):
    stage = latest(history)
    assert stage.conclusion == conclusion
    assert words in stage.statement


def test_a_trial_that_ends_with_its_only_dose_eliminated_chooses_no_untried_one():
    stage = latest("b111", "starting_dose = 2\nmax_subjects = 3")
    assert stage.conclusion == ("stop", None, "b")
    assert "No lower dose was tried" in stage.statement


@pytest.mark.long
@pytest.mark.parametrize("start", [1, 2])
def test_simulated_trials_behave_as_every_path_of_the_published_rule_adds_up_to(start):
    rates, trials = (0.15, 0.35, 0.55), 2000
    protocol = parsed(early(BOIN + f"max_subjects = 12\nstarting_dose = {start}", DOSES))
    found = simulate(protocol, trials, estimates=rates)
    selection, sizes = plain_boin.exact_behavior(rates, 4, start)
    for dose, arm in enumerate(found.arms, start=1):
        assert abs(arm.selected - selection[dose]) < 3.5 * arm.selected_standard_error
    assert found.expected_subjects == pytest.approx(sum(sizes), abs=0.1)


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ("starting_dose = 4", "design.starting_dose"),
        ("safe_toxicity = 0.4", "design.safe_toxicity"),
        ("elimination_cutoff = 0.1", "design.elimination_cutoff"),
        ("looks = [1, 2, 5]", "design.looks"),
        ("cohort_size = 50\nmax_subjects = 2000", "design.max_subjects"),
    ],
)
def test_a_protocol_that_cannot_stand_is_refused_by_its_key(keys, blamed):
    with pytest.raises(InputError, match=blamed):
        parsed(early(BOIN + keys, DOSES))


@pytest.mark.long
def test_corrections_make_and_undo_an_elimination_and_each_is_told_once(desk, hooks, plain_reports):
    text = early(BOIN, DOSES, top="open_label = true") + hooks.recipient("closed")
    desk.add(text)
    assert desk.json("plan", "protocol.toml")["decision_table"][2]["eliminate_at"] == 3
    assert "3 or more" in desk.run("plan", "protocol.toml").out
    desk.codes(codes([0] * 3 + [1] * 3 + [2] * 3 + [1] * 3, DOSES))
    values = [0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 1, 0]
    record = stages(watched(desk, outcomes(values)))
    for as_of, third in ((201, 1), (202, 1), (203, 0)):
        desk.ingest(outcomes([*values[:8], third, *values[9:]]), day(as_of), "--confirm")
        desk.run("run")
    sent = [each["data"] for each in hooks.received("closed", "dose.advised")]
    assert [(each["decision"], each["arm"], each.get("eliminated_from")) for each in sent] == [
        ("escalate", "b", None),
        ("escalate", "c", None),
        ("de-escalate", "b", None),
        ("stay", "b", None),
        ("stay", "b", "c"),
        ("stay", "b", None),
    ]
    assert stages(desk.json("status", "t")) == record
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))
    amended = desk.write("amended.toml", text.replace("= 0.3", "= 0.35"))
    assert "target_toxicity" in desk.refused("trial", "amend", amended)


@pytest.mark.long
def test_an_overdue_outcome_makes_no_elimination_and_the_report_has_the_table(desk):
    desk.add(early(BOIN, DOSES))
    desk.codes(codes([0] * 3 + [1] * 6, DOSES))
    stage = watched(desk, outcomes([0, None, 0, 1, 1, 0, 1, 0, 0]))["standing"]["stage"]
    assert (stage["decision"], stage["eliminated_from"]) == ("de-escalate", None)
    desk.run("report", "t", "--closed", "--out", "closed.html")
    report = (desk.folder / "closed.html").read_text()
    assert "Decision table" in report and "Isotonic estimate" in report
