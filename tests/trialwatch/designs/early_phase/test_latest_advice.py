"""Advice on doses and toxicity follows the latest data, and each change is alerted once."""

import itertools

import numpy as np
import pytest
from scipy import stats

from tests.support.cases import lay_out, play
from tests.support.early import DOSES, early, stages, watched
from tests.support.trials import codes, day, outcomes
from trialstats.early_phase import three_plus_three

pytestmark = pytest.mark.usefixtures("plain_reports")
THREE = 'kind = "three-plus-three"'
CRM = 'kind = "continual-reassessment"\nskeleton = [0.05, 0.15, 0.3]\ntarget_toxicity = 0.25'
TOXICITY = 'kind = "bayesian"\nlooks = [4, 8]\nthreshold = 0.25\n'
LOWER = "higher_is_better = false"


def advice(view):
    stage = view["standing"]["stage"]
    return stage["decision"], stage["arm"]


def told(hooks):
    sent = hooks.received("closed", "dose.advised")
    return [(each["data"]["decision"], each["data"]["arm"]) for each in sent]


def findings(hooks):
    sent = hooks.received("closed")
    return [(m["type"], m["data"]["decision"]) for m in sent if "decision" in m["data"]]


def start(desk, hooks, design, doses):
    desk.add(early(design, DOSES) + hooks.recipient("closed"))
    desk.codes(codes(doses, DOSES))


def test_a_dose_with_three_toxicities_in_three_is_never_advised_again(desk):
    status = play(desk, "analysis/return-to-toxic-dose")[-1].out
    view = desk.json("status", "t")
    assert [stage["arm"] for stage in stages(view)] == ["d2", *["d1"] * 5]
    assert advice(view) == ("stay", "d1")
    assert "3 of 3 at d2, that dose and all above it are excluded" in " ".join(status.split())


def test_a_dose_that_is_excluded_is_not_chosen_at_the_end(desk, hooks):
    start(desk, hooks, CRM + "\nmax_subjects = 27", [0] * 3 + [1] * 3 + [0] * 21)
    view = watched(desk, outcomes([0] * 3 + [1] * 3 + [0] * 21))
    modeled = np.array([rate["modeled"] for rate in stages(view)[-1]["rates"]])
    assert np.abs(modeled - 0.25).argmin() > 0
    assert advice(view) == told(hooks)[-1] == ("stop", "a")


def test_late_toxicities_replace_the_advice_everywhere_and_leave_the_record(desk, monkeypatch):
    monkeypatch.undo()  # the reports are read, so they are rendered
    commands = lay_out(desk, "analysis/late-toxicity")
    for words in commands[:4]:
        desk.run(*words)
    record = stages(desk.json("status", "t"))
    for words in commands[4:]:
        if words[0] != "look":
            desk.run(*words)
        if words[0] == "run":
            assert advice(desk.json("status", "t")) == ("de-escalate", "d1")
    desk.run("report", "t", "--closed", "--out", "closed.html")
    desk.run("report", "t", "--out", "open.html")
    shown = [desk.run("status", "t", *flag).out for flag in ((), ("--closed",))]
    shown += [(desk.folder / name).read_text() for name in ("open.html", "closed.html")]
    for text in (" ".join(each.split()) for each in shown):
        assert "the advice is to de-escalate to d1" in text
        assert "replaces what analysis 2 said" in text
        assert "the advice is to escalate" not in text
    assert stages(desk.json("status", "t")) == record
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


@pytest.mark.parametrize(
    ("design", "doses", "first", "corrected", "then"),
    [
        (THREE, "000111", "000000", "000011", ("de-escalate", "a")),
        (THREE, "000111", "000000", "000001", ("stay", "b")),
        (THREE, "000111", "000011", "000000", ("escalate", "c")),
        (THREE, "000111", "000000", "00000-", ("stay", "b")),
        (THREE, "000111", "000000", "------", ("stay", "a")),
        (THREE, "000111222", "000000000", "110000000", ("stop", None)),
        (THREE, "000", "110", "100", ("stay", "a")),
        (THREE, "000111000", "000110000", "000110110", ("stop", None)),
        (THREE + "\nmax_subjects = 6", "000111", "000000", "000110", ("de-escalate", "a")),
        (CRM + "\nmax_subjects = 6", "000111", "000000", "000111", ("stop", "a")),
        (CRM + "\nmax_subjects = 6", "000111111", "000000", "000000111", ("stop", "a")),
    ],
)
def test_a_correction_changes_the_advice_and_is_told_once(
    desk, hooks, design, doses, first, corrected, then
):
    def feed(marks):
        return outcomes([None if mark == "-" else int(mark) for mark in marks])

    start(desk, hooks, design, map(int, doses))
    record = stages(watched(desk, feed(first)))
    before = told(hooks)
    for as_of in (201, 202):
        desk.ingest(feed(corrected), f"2024-08-0{as_of - 200}", "--confirm")
        desk.run("run")
    view = desk.json("status", "t", "--closed")
    assert advice(view) == then != before[-1]
    assert told(hooks) == [*before, then]
    assert stages(view) == record
    desk.run("report", "t", "--closed", "--out", "closed.html")


def test_a_subject_removed_or_a_dose_corrected_changes_the_advice(desk, hooks):
    start(desk, hooks, THREE, [0, 0, 0, 1, 1, 1])
    watched(desk, outcomes([0, 0, 0, 0, 1, 1]))
    desk.ingest(outcomes([0, 0, 0, 0, 1]), "2024-08-01", "--confirm")
    desk.run("run")
    desk.codes(codes([0] * 5, DOSES), "--confirm")
    desk.run("run")
    assert told(hooks)[1:] == [("de-escalate", "a"), ("stay", "b"), ("stay", "a")]


def test_an_analysis_approved_late_does_not_have_the_last_word(desk, hooks):
    start(desk, hooks, THREE + "\napproval = true", [0, 0, 0, 1, 1])
    watched(desk, outcomes([0, 0, 0, 1, 1]))
    desk.run("look", "approve", "t")
    desk.run("run")
    assert told(hooks) == [("de-escalate", "a"), ("escalate", "b"), ("de-escalate", "a")]


def test_an_outcome_without_a_code_is_named_and_hides_no_correction(desk, hooks):
    start(desk, hooks, THREE, [0, 0, 0, 1, 1, 1])
    watched(desk, outcomes([0] * 6))
    view = watched(desk, outcomes([0, 0, 0, 0, 1, 1, 1]), 201)
    assert advice(view) == told(hooks)[-1] == ("de-escalate", "a")
    assert "leaves out 1 outcome for lack of a" in view["standing"]["stage"]["statement"]


@pytest.mark.long
def test_after_any_corrections_the_last_advice_told_is_the_calculators(desk, hooks):
    rng = np.random.default_rng(3)
    doses = np.repeat([0, 1, 2], 3)
    start(desk, hooks, THREE, doses)
    for step in range(1, 16):
        values = rng.binomial(1, 0.25, 9)
        desk.ingest(outcomes(values), f"2024-08-{step:02}", "--confirm")
        desk.run("run")
        toxicities = np.bincount(doses, values).astype(int)
        current = min([3, *np.flatnonzero(toxicities >= 2) + 1])
        found = three_plus_three(subjects=[3] * 3, toxicities=toxicities, current_dose=current)
        assert told(hooks)[-1][1] == (None, *DOSES)[found.next_dose or found.mtd]
    since = told(hooks)[2:]
    assert all(one != other for one, other in itertools.pairwise(since))


@pytest.mark.parametrize("rest", [[], [0, 0], [0, 0, 0, 0]])
def test_a_toxicity_boundary_is_crossed_and_withdrawn_by_corrections(desk, hooks, rest):
    assert stats.beta.sf(0.25, 3, 3) < 0.95 < stats.beta.sf(0.25, 4, 2)
    desk.add(early(TOXICITY + "stop_above = 0.95", endpoint=LOWER) + hooks.recipient("closed"))
    record = stages(watched(desk, outcomes([1, 1, 0, 0, *rest])))
    before = findings(hooks)
    for as_of in (201, 202):
        watched(desk, outcomes([1, 1, 1, 0, *rest]), as_of)
    assert "the toxicity boundary is crossed" in desk.run("status", "t", "--closed").out
    (crossing,) = hooks.received("closed", "boundary.crossed")
    assert (crossing["data"]["look"], crossing["data"]["bound"]) == (1, 3)
    for as_of in (203, 204):
        view = watched(desk, outcomes([1, 1, 0, 0, *rest]), as_of)
    changes = [("boundary.crossed", "harm"), ("stage.completed", "continue")]
    assert findings(hooks) == [*before, *changes]
    assert stages(view) == record


def test_a_crossing_that_an_analysis_found_is_told_once_and_can_be_withdrawn(desk, hooks):
    desk.add(early(TOXICITY + "stop_above = 0.95", endpoint=LOWER) + hooks.recipient("closed"))
    watched(desk, outcomes([1, 1, 1, 0, 0, 0, 0, 0]))
    assert findings(hooks) == [("boundary.crossed", "harm"), ("stage.completed", "continue")]
    watched(desk, outcomes([1, 0, 0, 0, 0, 0, 0, 0]), 201)
    assert findings(hooks)[2:] == [("stage.completed", "continue")]
    assert "replaces what analysis 1 said" in " ".join(
        desk.run("status", "t", "--closed").out.split()
    )


def test_a_boundary_ahead_that_is_already_reached_is_inevitable_and_not_crossed(desk, hooks):
    desk.add(early(TOXICITY, endpoint=LOWER) + hooks.recipient("closed"))
    watched(desk, outcomes([1] * 4))
    assert findings(hooks) == [("stage.completed", "continue"), ("result.inevitable", "harm")]


def test_toxicity_in_subjects_beyond_the_plan_is_watched(desk, hooks):
    desk.add(early(TOXICITY, endpoint=LOWER) + hooks.recipient("closed"))
    watched(desk, outcomes([1, 1, 0, 0, 0, 0, 0, 0]))
    view = watched(desk, outcomes([1, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1]), 201)
    chance = view["standing"]["stage"]["figures"]["probability_above"]
    assert chance == pytest.approx(stats.beta.sf(0.25, 6, 7)) and chance > 0.9
    assert findings(hooks)[-1] == ("boundary.crossed", "harm")


@pytest.mark.long
def test_whether_a_correction_changed_the_advice_shows_nowhere(observer):
    def run(doses):
        desk = observer.fresh_desk()
        seen = [desk.add(early(THREE, DOSES) + observer.recipients)]
        seen.append(desk.codes(codes([*doses, 0], DOSES)))
        for as_of, values in ((7, [0, 0, None, 0, 0, 0, 0]), (8, [0, 0, None, 0, 1, 0, 1])):
            left = ["", "", day(2), "", "", "", ""]
            seen.append(desk.ingest(outcomes(values, dropout_on=left), day(as_of)))
            seen += observer.after_a_run(desk, "t")
        visible = observer.visible(desk, seen)
        return advice(desk.json("status", "t", "--closed")), visible

    kept, seen = run([0, 0, 0, 0, 1, 1])
    stopped, other = run([0, 0, 1, 0, 0, 0])
    assert (kept, stopped) == (("stay", "a"), ("stop", None))
    assert seen == other


def test_replaced_advice_does_not_come_back_while_a_new_extract_awaits_its_cycle(desk):
    for words in lay_out(desk, "analysis/late-toxicity")[:8]:
        desk.run(*words)
    assert advice(desk.json("status", "t")) == ("de-escalate", "d1")
