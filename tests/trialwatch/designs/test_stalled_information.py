"""What is inferred and said at a look with no more information than the last, or with no z."""

import pytest
from scipy import stats

from tests.support.survival_trials import analyzed, invented
from trialwatch.reports.sections.closed.closed_summary import result_sentence
from trialwatch.views.looks import DoneLook

MEANS = 'test = "restricted-mean"\nhorizon_days = 60'


def test_a_final_look_under_the_safe_rule_has_a_p_value_that_agrees_with_its_bound():
    design, cut, first = analyzed(invented(hazard_ratio=0.8), MEANS)
    assert not first.crossed
    first = first.model_copy(update={"bounds_information": 1.1 * first.bounds_information})
    count = 2 * first.events
    last = DoneLook(
        number=2, target=count, cutoff=first.cutoff, events=count, randomized=120, final=True
    )
    look = design.analyze(cut, last, [first])
    (found,) = look.comparisons
    beyond_bound = stats.norm.sf(found.z) - stats.norm.sf(look.efficacy_z)
    assert found.stopped.adjusted.p_value == pytest.approx(0.025 + beyond_bound)
    assert found.stopped.adjusted.interval is None


def test_a_look_short_of_the_horizon_says_why_it_has_no_test():
    trial = invented()
    trial.loc[trial["time"] > 50, ["time", "cause"]] = 50, 0
    _, _, look = analyzed(trial, MEANS)
    sentence = result_sentence(look, look.comparisons[0])
    assert "no test statistic" in sentence
    assert "only to day 50" in sentence
