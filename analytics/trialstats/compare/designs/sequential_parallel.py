"""The test of a sequential parallel comparison: the `sequential-parallel-test` calculator.

Cohort 1 is everyone, in the first period. Cohort 2 is the placebo non-responders, randomized
again; cohort 3, if there is one, is the drug responders, randomized again.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Amount, Confidence, Count, Number, Sides, Tally, checked
from trialstats.compare.count_tables import check_tables, one_group
from trialstats.compare.significance import critical_z, p_value_of
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.sequential.schedule import require_length

COHORTS = Field(min_length=2, max_length=3)
Numbers = Annotated[Sequence[Number], COHORTS] | None
Amounts = Annotated[Sequence[Amount], COHORTS] | None
Responses = Annotated[Annotated[Sequence[Tally], COHORTS] | None, Field(description="By cohort.")]
Subjects = Annotated[Annotated[Sequence[Count], COHORTS] | None, Field(description="By cohort.")]

_LARGE = 500  # subjects in the first period
_LIBERAL = (
    "With counts this small the test rejects too often: about 0.03 in place of 0.025, at 100 to "
    "170 subjects."
)


class SequentialParallelTest(Result):
    """The estimate needs `weights`, and belongs to no single population."""

    cohort_z: tuple[float, ...]
    z: float
    p_value: float
    estimate: float | None = None
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    warning: str | None = None


@checked
def sequential_parallel_test(
    *,
    estimates: Annotated[Numbers, Field(description="By cohort; above 0 is benefit.")] = None,
    standard_errors: Annotated[Amounts, Field(description="Of those estimates.")] = None,
    treatment_responses: Responses = None,
    treatment_subjects: Subjects = None,
    control_responses: Responses = None,
    control_subjects: Subjects = None,
    weights: Annotated[Amounts, Field(description="On the cohorts' estimates.")] = None,
    z_weights: Annotated[Amounts, Field(description="Or the cohorts' shares of variance.")] = None,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> SequentialParallelTest:
    """The combined test of a trial that randomizes its placebo non-responders again.

    Fava and others (2003); Liu (2016). A rejection shows an effect in some cohort. The weights
    must be fixed before unblinding.
    """
    rows = one_group(
        {"estimates": estimates, "standard_errors": standard_errors},
        {
            "treatment_responses": treatment_responses,
            "treatment_subjects": treatment_subjects,
            "control_responses": control_responses,
            "control_subjects": control_subjects,
        },
    )
    differences, errors = rows if estimates else _from_counts(rows)
    if (errors < 1e-100).any():
        name = "standard_errors" if estimates else "treatment_responses"
        raise InputError(f"{name}, item {errors.argmin() + 1}: leaves its cohort no variance.")
    if (weights is None) == (z_weights is None):
        raise InputError("weights: is required, or z_weights, but not both.")
    shares = cohort_weights(
        "weights" if weights else "z_weights", weights or z_weights or (), len(errors)
    )
    cohort_z = differences / errors
    estimate = error = interval = None
    if weights:
        estimate = float(shares @ differences)
        error = math.hypot(*(shares * errors))
        z = estimate / error
        half_width = critical_z(confidence) * error
        interval = estimate - half_width, estimate + half_width
    else:
        z = float(np.sqrt(shares) @ cohort_z)
    small_counts = not estimates and rows[1::2, 0].sum() < _LARGE
    return SequentialParallelTest(
        cohort_z=tuple(cohort_z),
        z=z,
        p_value=p_value_of(z, sides),
        estimate=estimate,
        standard_error=error,
        interval=interval,
        warning=_LIBERAL if small_counts else None,
    )


def cohort_weights(name: str, weights: Sequence[float], cohorts: int) -> Floats:
    """The cohorts' weights, summing to 1."""
    require_length(name, weights, cohorts, "one for each cohort")
    if not any(weights):
        raise InputError(f"{name}: must have a value above 0.")
    return np.array(weights) / sum(weights)


def _from_counts(tables: Floats) -> Floats:
    """Two rows: each cohort's difference in rates, and its standard error."""
    check_tables(tables, "responses")
    rates = tables[::2] / tables[1::2]
    sizes = tables[1::2]
    return np.array([rates[0] - rates[1], np.sqrt((rates * (1 - rates) / sizes).sum(axis=0))])
