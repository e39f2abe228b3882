import pytest

from tests.support.reference import CASES, mismatches
from trialstats.calculators import CALCULATORS, calculate

OURS = [case for case in CASES if case["method"] in CALCULATORS]


@pytest.mark.parametrize("case", OURS, ids=lambda case: case["id"])
def test_a_calculator_gives_the_reference_answer(case):
    result = calculate(case["method"], case["inputs"]).model_dump(mode="json")
    assert list(mismatches(result, case["expected"], case["tolerance"])) == []


def test_every_calculator_has_reference_cases():
    assert {case["method"] for case in OURS} == set(CALCULATORS)


@pytest.mark.parametrize("actual", [{}, {"z": [1.2]}, {"z": [1, 1]}, {"z": [None]}, {"z": [True]}])
def test_the_comparison_can_fail(actual):
    assert list(mismatches(actual, {"z": [1]}, {"z": 0.1, "*": 1}))
