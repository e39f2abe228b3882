"""Early-phase results depend on the data alone, and are those of the calculators."""

import numpy as np
import pytest

from tests.support.early import early, stages, watched
from tests.support.trials import codes, day, outcomes
from trialstats.early_phase import randomized_phase_two
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.early_phase.simulation import CohortSimulator
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects

pytestmark = pytest.mark.usefixtures("plain_reports")
CRM = 'kind = "continual-reassessment"\nskeleton = [0.1, 0.2, 0.3]\ntarget_toxicity = 0.3'
RATES = "null_rates = { x = 0.2, y = 0.4 }\ntarget_rates = { x = 0.5, y = 0.7 }"
DESIGNS = {
    "simon": ('kind = "single-arm"\nnull_rate = 0.1\ntarget_rate = 0.5\nsimon = "minimax"', 1),
    "stratified": (f'kind = "stratified-single-arm"\nlooks = [5, 10]\n{RATES}', 1),
    "bayesian": ('kind = "bayesian"\nlooks = [5, 20]\nthreshold = 0.3', 1),
    "winner": ('kind = "pick-the-winner"\nlooks = [9]', 3),
    "two stages": ('kind = "randomized-two-stage"\nlooks = [4, 10]', 2),
    "three": ('kind = "three-plus-three"', 3),
    "crm": (CRM, 3),
}


def shuffled(text, rng):
    header, *rows = text.splitlines()
    return "\n".join([header, *rng.permutation(rows)]) + "\n"


def nameless(stage, names):
    """What a stage decided, with each arm as its position."""
    counts = [(rate["subjects"], rate["responses"], rate["modeled"]) for rate in stage["rates"]]
    arm = stage["arm"] and names.index(stage["arm"])
    left = stage["dropouts"] and [each["responses"] for each in stage["dropouts"]["other_way"]]
    return stage["decision"], arm, stage["bound"], stage["figures"], counts, left


@pytest.mark.parametrize("name", DESIGNS)
def test_results_depend_on_neither_the_order_of_rows_nor_the_names_of_arms(new_desk, name):
    design, count = DESIGNS[name]
    rng = np.random.default_rng(len(name))
    values = [None if k in (2, 6) else int(rng.random() < 0.4) for k in range(14)]
    feed = outcomes(
        values,
        wait=20,
        randomized_on=[day(k // 4) for k in range(14)],
        dropout_on=[day(9) if value is None else "" for value in values],
        risk=rng.choice(["x", "y"], 14),
    )
    arms = rng.integers(count, size=14)

    def found(names, order):
        desk = new_desk()
        desk.add(early(design, names, 'strata = ["risk"]' if name == "stratified" else ""))
        if count > 1:
            desk.codes(order(codes(arms, names)))
        view = watched(desk, order(feed))
        standing = view["standing"] and view["standing"]["stage"]
        return [nameless(each, names) for each in [*stages(view), standing] if each]

    plain = found(["a", "b", "c"][:count], str)
    assert plain and plain == found(["z 100", "m 20", "B 3"][:count], lambda t: shuffled(t, rng))


def rule_for(design, arms, rest=""):
    return design_of(read_protocol((early(design, arms) + rest).encode(), "p.toml"))


def test_the_randomized_rule_decides_as_its_calculator_does():
    design = 'kind = "randomized-two-stage"\nlooks = [8, 20]\ncontinue_difference = 1'
    rule = rule_for(design, ("a", "b"))
    rng = np.random.default_rng(2)
    arms = np.arange(20) % 2
    for _ in range(40):
        values = rng.binomial(1, 0.3 + 0.35 * arms)
        stage = rule.judge(EvaluatedSubjects(values, arms, np.empty(20, object)), (8, 20))
        found = randomized_phase_two(
            control_rate=0.3,
            treatment_rate=0.6,
            alpha=0.15,
            continue_difference=1,
            subjects_per_arm=[4, 10],
            control_responses=np.add.reduceat(values[::2], [0, 4]),
            treatment_responses=np.add.reduceat(values[1::2], [0, 4]),
        )
        assert (stage.decision, stage.figures.get("p_value")) == (found.decision, found.p_value)


def test_a_trial_larger_than_a_calculator_takes_is_still_described():
    plan = "[plan]\ncontrol_rate = 0.3\ntreatment_rate = 0.31"
    rule = rule_for('kind = "pick-the-winner"\nlooks = [50000]', ("a", "b"), plan)
    assert rule.described().startswith("The arm with the best rate")


def test_simulated_trials_never_escalate_after_a_toxic_cohort():
    trials = CohortSimulator(rule_for(CRM, ("a", "b", "c")), [0.15, 0.25, 0.4], seed=1)
    for _ in range(300):
        data = trials.one_trial().data
        raised = np.diff(data.arms[::3]) > 0
        assert not data.outcomes.reshape(-1, 3)[:-1][raised].any()
