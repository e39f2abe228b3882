"""Subjects who leave an early-phase trial without an outcome."""

import pytest

from tests.support.cases import lay_out
from tests.support.early import DOSES, SIMON, early, stages, watched
from tests.support.trials import codes, day, outcomes

pytestmark = pytest.mark.usefixtures("plain_reports")


def with_gaps(values, **columns):
    """A feed in which each subject without an outcome left on the day of enrollment."""
    left = [day(k) if value is None else "" for k, value in enumerate(values)]
    return outcomes(values, dropout_on=left, **columns)


@pytest.mark.parametrize(
    ("key", "decision", "responses", "said"),
    [
        ("", "continue", 4, "were replaced. With dropouts as non-responders, the count is 2 of "),
        ('dropouts = "replaced"', "continue", 4, "2 of the first 13 enrolled"),
        ('dropouts = "non-responders"', "futility", 2, "the count is 2 of 7 evaluated"),
    ],
)
def test_simons_first_stage_counts_as_the_protocol_says_and_says_so(
    desk, monkeypatch, hooks, key, decision, responses, said
):
    monkeypatch.undo()  # the reports are read, so they are rendered
    commands = lay_out(desk, "analysis/simon-dropouts")
    text = (desk.folder / "protocol.toml").read_text()
    desk.write("protocol.toml", f"{text}\n{key}\n{hooks.recipient('closed')}")
    plan = " ".join(desk.run("plan", "protocol.toml").out.split())
    assert "without an outcome" in plan and ("does not say" in plan) == (not key)
    status = [desk.run(*words) for words in commands][-1].out
    view = desk.json("status", "t")
    (stage,) = stages(view)
    (rate,) = stage["rates"]
    assert (stage["decision"], rate["responses"], rate["subjects"]) == (decision, responses, 13)
    assert view["dropouts"] == stage["dropouts"]["subjects"] == 6
    desk.run("report", "t", "--closed", "--out", "r.html")
    for shown in (" ".join(status.split()), (desk.folder / "r.html").read_text()):
        assert "6 subjects left without an outcome" in shown and said in shown
    (alert,) = (m["data"] for m in hooks.received("closed") if "decision" in m["data"])
    assert alert["dropouts"] == {"subjects": 6, "counted_as": stage["dropouts"]["counted_as"]}
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


STRATIFIED = "looks = [6, 12]\nnull_rates = { x = 0.2 }\ntarget_rates = { x = 0.5 }"


@pytest.mark.parametrize(
    ("design", "arms", "endpoint", "rule"),
    [
        ('"bayesian"\nlooks = [6, 12]\nthreshold = 0.2', 1, "", "non-responders"),
        ('"bayesian"\nlooks = [6]\nthreshold = 0.2', 1, "higher_is_better = false", "toxicities"),
        (f'"stratified-single-arm"\n{STRATIFIED}', 1, 'strata = ["risk"]', "non-responders"),
        ('"pick-the-winner"\nlooks = [6]', 2, "", "non-responders"),
        ('"randomized-two-stage"\nlooks = [6, 12]', 2, "", "non-responders"),
        ('"three-plus-three"', 2, "", "toxicities"),
        (
            '"continual-reassessment"\nskeleton = [0.1, 0.3]\ntarget_toxicity = 0.3',
            2,
            "",
            "toxicities",
        ),
    ],
)
def test_every_design_judges_a_dropout_as_if_it_had_the_bad_outcome(
    new_desk, design, arms, endpoint, rule
):
    def last_stage(bad):
        desk = new_desk()
        desk.add(early(f'kind = {design}\ndropouts = "{rule}"', DOSES[:arms], endpoint))
        if arms > 1:
            desk.codes(codes([0, 0, 0, 1, 1, 1, 1], DOSES))
        return stages(watched(desk, with_gaps([0, 0, 0, 1, bad, 0, 1], risk=["x"] * 7)))[-1]

    left, stayed = last_stage(None), last_stage(int(rule == "toxicities"))
    for name in ("decision", "arm", "rates", "figures"):
        assert left[name] == stayed[name]
    assert stayed["dropouts"] is None
    assert left["statement"].startswith(stayed["statement"] + " 1 subject left without an outcome")
    other = left["dropouts"]["other_way"][-1]
    assert (other["dropouts"], other["responses"], other["subjects"]) == (
        1,
        1,
        5 if arms == 1 else 2,
    )


def test_a_replaced_subject_leaves_the_cohort_open_and_is_shown_as_a_toxicity_beside_it(desk):
    desk.add(early('kind = "three-plus-three"', DOSES))
    desk.codes(codes([0] * 4, DOSES))
    stage = watched(desk, with_gaps([0, 0, None]))["standing"]["stage"]
    assert (stage["decision"], stage["dropouts"]["subjects"]) == ("stay", 1)
    (stage,) = stages(watched(desk, with_gaps([0, 0, None, 0]), 201))
    assert stage["decision"] == "escalate"
    assert "1 of 4" in desk.run("status", "t", "--closed").out


def test_someone_who_left_after_a_stage_was_filled_is_not_one_of_its_dropouts(desk):
    desk.add(early(SIMON))
    feed = outcomes([1] * 15 + [None], wait=5, dropout_on=[""] * 15 + [day(15)])
    assert stages(watched(desk, feed))[0]["dropouts"] is None


def test_an_outcome_that_arrives_after_the_dropout_takes_its_place(desk):
    desk.add(early(SIMON + 'dropouts = "non-responders"'))
    view = watched(desk, outcomes([1, 1], wait=9, dropout_on=[day(1), ""]))
    stage = view["standing"]["stage"]
    assert (stage["rates"][0]["responses"], stage["dropouts"]) == (2, None)


def test_the_rule_freezes_with_the_design_but_its_default_may_be_written_out(desk):
    desk.add(early(SIMON))
    watched(desk, outcomes([1, 0]))
    changed = desk.write("p", early(SIMON + 'dropouts = "non-responders"'))
    assert "design.dropouts: cannot change" in desk.refused("trial", "amend", changed)
    desk.run("trial", "amend", desk.write("p", early(SIMON + 'dropouts = "replaced"')))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (early('kind = "three-plus-three"\ndropouts = "non-responders"', DOSES), "is safe"),
        (early(SIMON + 'dropouts = "toxicities"'), "for a response"),
        (early(SIMON + 'dropouts = "ignored"'), "design.dropouts: must be 'replaced'"),
    ],
)
def test_a_dropout_cannot_count_in_the_treatments_favor(desk, text, message):
    assert message in desk.refused("trial", "add", desk.write("p.toml", text))


def test_adding_a_trial_says_what_is_assumed_of_dropouts(desk):
    assert "so they are replaced" in desk.add(early(SIMON)).err


def test_a_plan_needs_no_subjects_to_spare_if_dropouts_count(desk):
    plan = "[plan]\nsubjects = 46\nenrollment_days = 300\ndropout_per_year = 0.5"
    text = early(f'{SIMON}dropouts = "non-responders"\n{plan}', endpoint="outcome_days = 180")
    assert desk.json("plan", desk.write("p.toml", text))["subjects_needed"] == 46
