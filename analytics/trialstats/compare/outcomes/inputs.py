"""The columns that the calculators of one outcome a subject take."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Number, Positive
from trialstats.compare.risk_sets import Arm, Stratum, checked_arms, checked_flags
from trialstats.compare.samples import OutcomeSample
from trialstats.errors import InputError
from trialstats.results import Floats

BinaryOutcome = Annotated[Sequence[float], Field(description="Each subject's outcome: 0 or 1.")]
NumericCovariates = Annotated[
    Annotated[Mapping[str, Sequence[Number]], Field(max_length=50)] | None,
    Field(description="Numeric columns, by name."),
]
NullRatio = Annotated[
    Positive, Field(ge=1e-6, le=1e6, description="The ratio under the null hypothesis.")
]


def checked_sample(
    outcome: Sequence[float], arm: Arm, stratum: Stratum, covariates: NumericCovariates = None
) -> OutcomeSample:
    """The sample from a calculator's arguments. Covariates are centered and scaled."""
    columns = {f"covariates.{name}": column for name, column in (covariates or {}).items()}
    for name, column in {"arm": arm, "stratum": stratum, **columns}.items():
        if column is not None and len(column) != len(outcome):
            raise InputError(f"{name}: has {len(column)} values, but outcome has {len(outcome)}.")
    numbers: dict[object, int] = {}
    strata = [numbers.setdefault(name, len(numbers)) for name in stratum or [0] * len(arm)]
    arms = checked_arms(arm)
    terms = [_standardized(np.array(column)) for column in columns.values()]
    return OutcomeSample(
        arm=arms,
        stratum=np.array(strata),
        covariates=np.reshape(terms, (len(terms), len(arms))).T,
        outcome=np.array(outcome, dtype=float),
    )


def checked_binary_sample(
    outcome: Sequence[float], arm: Arm, stratum: Stratum, covariates: NumericCovariates = None
) -> OutcomeSample:
    """The same, where each outcome must be 0 or 1."""
    checked_flags("outcome", outcome, "0 or 1")
    return checked_sample(outcome, arm, stratum, covariates)


def _standardized(column: Floats) -> Floats:
    """A column with a mean of 0 and an sd of 1, or all 0 if it is constant."""
    column = column / (np.abs(column).max() or 1)  # so that squares cannot underflow
    spread = column.std()
    return (column - column.mean()) / spread if spread > 1e-14 else np.zeros(len(column))
