"""The reference cases: inputs to each calculator, with answers from elsewhere."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trialstats.calculators import CALCULATORS, calculate
from trialwatch.admin.qualification.checks import Check, first_mismatch, run_check

Case = dict[str, Any]


def answers_folder() -> Path:
    """Where the expected values are: in the package if it is from a wheel, else in the tests."""
    installed = Path(__file__).parent / "answers"
    return installed if installed.is_dir() else Path(__file__).parents[4] / "tests"


def cases() -> list[Case]:
    files = sorted((answers_folder() / "reference").glob("*.json"))
    return [case for file in files for case in json.loads(file.read_bytes())["cases"]]


def check_case(case: Case) -> Check:
    def find_problem() -> str | None:
        result = calculate(case["method"], case["inputs"]).model_dump(mode="json")
        return first_mismatch(result, case["expected"], case["tolerance"])

    origin = case.get("origin", "")
    return run_check(
        find_problem, group="reference", name=case["id"], method=case["method"], expected=origin
    )


def check_coverage(all_cases: Sequence[Case]) -> Check:
    missing = sorted(set(CALCULATORS) - {case["method"] for case in all_cases})
    return run_check(
        lambda: f"There are none for {', '.join(missing)}." if missing else None,
        group="installation",
        name="Reference cases",
        expected=f"Each of the {len(CALCULATORS)} calculators has some.",
    )
