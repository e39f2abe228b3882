"""How well a set of sequences compares treatments: the `crossover-design` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from trialstats.arguments import Amount, Count, Number, Positive, checked
from trialstats.crossover.balance import SequenceBalance, balance_of
from trialstats.crossover.least_squares import LinearModel, indicators, subject_means
from trialstats.crossover.treatments import MOST_PERIODS, Control, Label, treatments_in_order
from trialstats.errors import InputError
from trialstats.results import Floats, Integers, Result
from trialstats.sequential.schedule import require_length

_MOST_SEQUENCES = 120  # all the orders of five treatments
CellWeights = tuple[tuple[float, ...], ...]  # by sequence, and then by period


def _letters_as_list(value: object) -> object:
    """A sequence may be one word, such as AABB or 123."""
    return list(str(value)) if type(value) in (str, int) else value


_TreatmentSequence = Annotated[
    Sequence[Label], Field(min_length=2, max_length=MOST_PERIODS), BeforeValidator(_letters_as_list)
]


class CellEstimator(Result):
    """A weighted sum of the mean outcomes of each sequence in each period.

    Its expectation has each treatment's direct effect times `direct`, and its carryover times
    `carryover`. Unless it is `within_subjects`, the variance between subjects adds to its own.
    """

    variance: float
    direct: tuple[float, ...]
    carryover: tuple[float, ...]
    free_of_periods: bool
    within_subjects: bool
    weights: CellWeights


class CrossoverPrecision(Result):
    """The best estimators of one treatment less the control. One that does not exist is None.

    `unadjusted` assumes that there is no carryover, and `adjusted` allows for that of the period
    before. `carryover` estimates the difference in it. These three are within subjects, and
    `first_period` is between them. `efficiency` is the unadjusted variance over the adjusted one.
    """

    treatment: str
    unadjusted: CellEstimator | None
    adjusted: CellEstimator | None
    carryover: CellEstimator | None
    first_period: CellEstimator | None
    efficiency: float | None


class CrossoverDesign(Result):
    """Lists by treatment are in the order of `treatments`, whose first is the control."""

    listed_apart = ("treatments",)

    treatments: tuple[str, ...]
    balance: SequenceBalance
    comparisons: tuple[CrossoverPrecision, ...]
    given: CellEstimator | None = None


@checked
def crossover_design(
    *,
    sequences: Annotated[
        Sequence[_TreatmentSequence],
        Field(
            min_length=1,
            max_length=_MOST_SEQUENCES,
            description="Each is a letter for each period, as in AABB, or a list of names.",
        ),
    ],
    subjects: Annotated[
        Sequence[Annotated[Count, Field(le=10**6)]] | None,
        Field(description="In each sequence; by default one."),
    ] = None,
    control: Control = None,
    within_sd: Annotated[Positive, Field(description="Of one subject's outcomes.")] = 1.0,
    between_sd: Annotated[Amount, Field(description="Of the subjects' own levels.")] = 0.0,
    weights: Annotated[
        Sequence[Sequence[Number]] | None,
        Field(description="By sequence and period, to see what an estimator of your own does."),
    ] = None,
) -> CrossoverDesign:
    """The balance of a crossover design, and its precision with and without carryover.

    Outcomes are the sum of a subject's level, a period's effect, the treatment's, the carryover of
    the treatment before, and independent errors. With the default between_sd of 0, the first
    period alone looks as precise as it can ever be.
    """
    periods = len(sequences[0])
    for number, sequence in enumerate(sequences, start=1):
        require_length(f"sequences, item {number}", sequence, periods, "as the first has")
    if subjects is None:
        subjects = [1] * len(sequences)
    require_length("subjects", subjects, len(sequences), "one for each sequence")
    names = treatments_in_order("sequences", (name for row in sequences for name in row), control)
    codes = np.array([[names.index(name) for name in sequence] for sequence in sequences])
    cells = _Cells(codes, np.array(subjects), len(names), within_sd, between_sd)

    given = None
    if weights is not None:
        if [len(row) for row in weights] != [periods] * len(sequences):
            raise InputError(f"weights: must have a list of {periods} values for each sequence.")
        given = cells.estimator(np.array(weights))
    return CrossoverDesign(
        treatments=tuple(names),
        balance=balance_of(codes, subjects, len(names)),
        comparisons=tuple(cells.precision(code, names[code]) for code in range(1, len(names))),
        given=given,
    )


class _Cells:
    """The sequences by periods of a design, each with the mean of its subjects' outcomes."""

    def __init__(
        self, codes: Integers, sizes: Integers, treatments: int, within_sd: float, between_sd: float
    ) -> None:
        self._codes = codes
        self._sizes = sizes
        self._treatments = treatments
        self._within_sd = within_sd
        self._between_sd = between_sd
        sequence, period = np.indices(codes.shape).reshape(2, -1)
        previous = np.where(period > 0, np.roll(codes.ravel(), 1), -1)
        columns = np.column_stack(
            [
                indicators(codes.ravel(), treatments),
                indicators(period, codes.shape[1]),
                indicators(previous, treatments),
            ]
        )
        self._root_sizes = np.sqrt(sizes[sequence])
        columns = (columns - subject_means(columns, sequence)) * self._root_sizes[:, None]
        self._columns_with_carryover = columns.shape[1]
        self._columns_without = columns.shape[1] - (treatments - 1)
        self._with_carryover = LinearModel(columns)
        self._without = LinearModel(columns[:, : self._columns_without])

    def precision(self, code: int, name: str) -> CrossoverPrecision:
        unit = np.eye(self._columns_with_carryover)
        direct = unit[code - 1]
        unadjusted = self._best(self._without, direct[: self._columns_without])
        adjusted = self._best(self._with_carryover, direct)
        efficiency = None
        if unadjusted and adjusted and adjusted.variance:
            efficiency = unadjusted.variance / adjusted.variance
        return CrossoverPrecision(
            treatment=name,
            unadjusted=unadjusted,
            adjusted=adjusted,
            carryover=self._best(self._with_carryover, unit[self._columns_without + code - 1]),
            first_period=self._first_period(code),
            efficiency=efficiency,
        )

    def estimator(self, weights: Floats) -> CellEstimator:
        by_sequence = weights.sum(axis=1)
        within = self._within_sd**2 * (weights**2).sum(axis=1)
        between = self._between_sd**2 * by_sequence**2
        direct = np.bincount(self._codes.ravel(), weights.ravel(), self._treatments)
        carried = np.bincount(self._codes[:, :-1].ravel(), weights[:, 1:].ravel(), self._treatments)
        negligible = 1e-10 * np.abs(weights).max()

        def without_noise(values: Floats) -> Floats:
            return np.where(np.abs(values) > negligible, values, 0.0)

        return CellEstimator(
            variance=((within + between) / self._sizes).sum(),
            direct=without_noise(direct.astype(float)).tolist(),
            carryover=without_noise(carried.astype(float)).tolist(),
            free_of_periods=not without_noise(weights.sum(axis=0)).any(),
            within_subjects=not without_noise(by_sequence).any(),
            weights=without_noise(weights).tolist(),
        )

    def _best(self, model: LinearModel, contrast: Floats) -> CellEstimator | None:
        weights = model.weights(contrast)
        if weights is None:
            return None
        return self.estimator((weights * self._root_sizes).reshape(self._codes.shape))

    def _first_period(self, code: int) -> CellEstimator | None:
        treated = self._sizes * (self._codes[:, 0] == code)
        controls = self._sizes * (self._codes[:, 0] == 0)
        if not (treated.any() and controls.any()):
            return None
        weights = np.zeros(self._codes.shape)
        weights[:, 0] = treated / treated.sum() - controls / controls.sum()
        return self.estimator(weights)
