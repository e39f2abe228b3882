"""The `sequential-parallel-design` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.arguments import Number, Proportion, Sides, checked
from trialstats.compare.count_tables import one_group
from trialstats.compare.designs.sequential_parallel import COHORTS, Amounts, Numbers, cohort_weights
from trialstats.errors import InputError
from trialstats.planning.event_model import Ratio
from trialstats.planning.sizing import Size, SizingRequest, WantedPower
from trialstats.results import Floats, Result
from trialstats.sequential.design import Alpha
from trialstats.sequential.schedule import require_length

Sd = Annotated[Number, Field(ge=1e-12)]
Rates = Annotated[
    Annotated[Sequence[Proportion], COHORTS] | None,
    Field(description="By cohort, among those who enter it."),
]


class SequentialParallelDesign(Result):
    """`subjects` is the first period's total. `z_weights` are the cohorts' shares of variance."""

    subjects: float
    power: float
    weights: tuple[float, ...]
    z_weights: tuple[float, ...]


@checked
def sequential_parallel_design(
    *,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    power: WantedPower = None,
    subjects: Size = None,
    allocation_ratio: Annotated[Ratio, Field(description="Drug to placebo, in period 1.")] = 1.0,
    weights: Annotated[Amounts, Field(description="On the estimates; by default the best.")] = None,
    differences: Annotated[Numbers, Field(description="By cohort; above 0 is benefit.")] = None,
    sd: Annotated[Sd | Sequence[Sd] | None, Field(description="One value, or by cohort.")] = None,
    control_rates: Rates = None,
    treatment_rates: Rates = None,
    continuation: Annotated[
        Sequence[Annotated[Proportion, Field(ge=1e-9)]] | None,
        Field(description="The share of placebo that enters cohort 2, and of drug, cohort 3."),
    ] = None,
) -> SequentialParallelDesign:
    """The size, power and best weights of a trial that randomizes placebo non-responders again.

    Fava and others (2003); Liu (2016). Cohort 1 is the first period and cohort 2 those
    non-responders. A third cohort is the drug responders, randomized again after a washout.
    """
    critical = SizingRequest(alpha, sides, power, subjects, None).critical
    sds = [sd] if isinstance(sd, float | int) else sd
    if differences and sds and len(sds) == 1:
        sds = list(sds) * len(differences)
    rows = one_group(
        {"differences": differences, "sd": sds or None},
        {"treatment_rates": treatment_rates, "control_rates": control_rates},
    )
    name = "differences" if differences else "treatment_rates"
    cohorts = rows.shape[1]
    if differences:
        effects, variances = rows[0], rows[[1, 1]] ** 2
    else:
        effects, variances = rows[0] - rows[1], rows * (1 - rows)
        if continuation is None:
            continuation = [1 - rows[1, 0], rows[0, 0]][: cohorts - 1]
    cohort_variances = _cohort_variances(variances, allocation_ratio, continuation)
    if weights is None and (effects.min() < 0 or effects.max() < 1e-50):
        raise InputError(
            f"{name}: the best weights need a benefit in some cohort and harm in none."
        )
    shares = cohort_weights("weights", weights or (effects / cohort_variances).tolist(), cohorts)
    parts = shares**2 * cohort_variances
    standardized_effect = float(shares @ effects) / math.sqrt(parts.sum())
    if standardized_effect < 1e-100:
        raise InputError(f"{name}: must show a benefit under these weights.")
    size = subjects or ((critical + float(ndtri(power or 0))) / standardized_effect) ** 2
    return SequentialParallelDesign(
        subjects=size,
        power=power or ndtr(standardized_effect * math.sqrt(size) - critical),
        weights=tuple(shares),
        z_weights=tuple(parts / parts.sum()),
    )


def _cohort_variances(
    variances: Floats, ratio: float, continuation: Sequence[float] | None
) -> Floats:
    """Each cohort's variance times the subjects, from one subject's on drug and on placebo."""
    if continuation is None:
        raise InputError("continuation: is required with differences.")
    require_length("continuation", continuation, variances.shape[1] - 1, "one a later cohort")
    arms = np.array([ratio, 1]) / (1 + ratio)
    entering = arms[::-1][: len(continuation)] * continuation
    if min(entering.min(), variances.sum(axis=0).min()) < 1e-30:
        raise InputError("treatment_rates: with control_rates, leave a cohort empty or constant.")
    return np.append((variances[:, 0] / arms).sum(), 2 * variances[:, 1:].sum(axis=0) / entering)
