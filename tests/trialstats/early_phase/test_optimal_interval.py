import numpy as np
import pytest
from scipy import stats

from tests.support import plain_boin
from trialstats import InputError
from trialstats.early_phase import boin


def test_the_decision_table_is_that_of_the_r_package():
    found = boin(target_toxicity=0.3, max_subjects=15)
    assert found.subjects_at_dose[2::3] == tuple(plain_boin.ESCALATE_AT)
    assert found.escalate_at[2::3] == tuple(plain_boin.ESCALATE_AT.values())
    assert found.deescalate_at[2::3] == tuple(plain_boin.DEESCALATE_AT.values())
    assert found.eliminate_at[2::3] == tuple(plain_boin.ELIMINATE_AT.values())
    assert found.eliminate_at[:2] == (None, None)


def test_a_boundary_is_where_two_rates_are_equally_likely():
    found = boin(target_toxicity=0.25, safe_toxicity=0.1, excess_toxicity=0.45)
    for seen, other in ((found.escalation_boundary, 0.1), (found.deescalation_boundary, 0.45)):
        shares = [seen, 1 - seen]
        assert stats.entropy(shares, [0.25, 0.75]) == pytest.approx(
            stats.entropy(shares, [other, 1 - other])
        )


@pytest.mark.parametrize("cutoff", [0.95, 0.6])
def test_decisions_follow_the_table_and_the_choice_follows_a_slow_fit(cutoff):
    rng = np.random.default_rng(4)
    rule = {"target_toxicity": 0.3, "elimination_cutoff": cutoff}
    table = boin(**rule, max_subjects=12)
    for _ in range(100):
        n = rng.integers(0, 13, 5)
        y = rng.binomial(n, rng.uniform(0, 0.5, 5))
        current = int(rng.integers(5))
        too_toxic = (n >= 3) & (stats.beta.sf(0.3, 1 + y, 1 + n - y) > cutoff)
        open_doses = min([5, *np.flatnonzero(too_toxic)])
        step = 0
        if n[current]:
            step += y[current] <= table.escalate_at[n[current] - 1]
            step -= int(y[current] >= table.deescalate_at[n[current] - 1])
        found = boin(**rule, subjects=n, toxicities=y, current_dose=current + 1)
        assert found.next_dose == (min(max(current + 1 + step, 1), open_doses) or None)
        assert (found.decision == "stop") == (open_doses == 0)
        assert found.mtd == plain_boin.chosen(n, y, open_doses)
        tried = np.flatnonzero(n[:open_doses])
        estimates = [each for each in found.toxicity_estimate if each is not None]
        assert estimates == pytest.approx(plain_boin.isotonic(n[tried], y[tried]))


@pytest.mark.parametrize(
    ("inputs", "blamed"),
    [
        ({"safe_toxicity": 0.3}, "safe_toxicity"),
        ({"excess_toxicity": 0.2}, "excess_toxicity"),
        ({"target_toxicity": 0.8}, "excess_toxicity"),
        ({"target_toxicity": 0.01}, "elimination_cutoff"),
        ({"subjects": [3]}, "subjects"),
        ({"subjects": [3], "toxicities": [4], "current_dose": 1}, "toxicities"),
        ({"subjects": [3], "toxicities": [0], "current_dose": 2}, "current_dose"),
    ],
)
def test_bad_input_is_named(inputs, blamed):
    with pytest.raises(InputError, match=f"^{blamed}"):
        boin(**{"target_toxicity": 0.3} | inputs)
