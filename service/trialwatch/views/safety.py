"""Adverse events. Every count is of subjects, however many events each had."""

from datetime import date

from trialwatch.views.base import View

CATEGORIES = {
    "any": "Any adverse event",
    "serious": "Serious",
    "severe": "Grade 3 or more",
    "deaths": "Deaths",
}


class PooledCount(View):
    """The subjects with one category or term of adverse event, all arms together."""

    name: str
    subjects: int | None  # None if the data cannot give the count


class DatedPooledCount(PooledCount):
    """A pooled count with its own extract date, which is later than the rest of its table's."""

    as_of: date
    randomized: int


class PooledSafety(View):
    """Adverse events and deaths, all arms together."""

    categories: tuple[DatedPooledCount | PooledCount, ...]
    terms: tuple[PooledCount, ...]  # the commonest
    as_of: date | None = None  # the extract date of the adverse events, or else of the deaths
    randomized: int | None = None  # by that date


class RiskComparison(View):
    """The risk of one category or term of adverse event, in an arm and in the control.

    `difference` is the experimental risk less the control's; `p_value` is for an excess.

    A row has its own `as_of` and `randomized` if its data are newer than the rest of its table's.
    """

    name: str
    subjects: tuple[int, int]
    difference: float
    interval: tuple[float, float]
    p_value: float
    # The same without regard to periods, if there are several.
    pooled: "RiskComparison | None" = None
    as_of: date | None = None
    randomized: tuple[int, int] | None = None


class NotReported(View):
    """A category whose count the data cannot give."""

    name: str
    subjects: None = None
    difference: None = None
    interval: None = None
    p_value: None = None
    pooled: None = None


class SafetyByArm(View):
    """Adverse events and deaths in one arm against the control. Pairs have the control first."""

    as_of: date
    arms: tuple[str, ...]
    randomized: tuple[int, int]
    uncoded: int  # left out
    categories: tuple[RiskComparison | NotReported, ...]
    terms: tuple[RiskComparison, ...]
    signals: tuple[str, ...]  # the categories whose rule is met
    by_period: bool = False  # the differences and p-values are stratified by period

    @property
    def reported(self) -> tuple[RiskComparison, ...]:
        """The categories that have a count."""
        return tuple(row for row in self.categories if isinstance(row, RiskComparison))


class SafetyCheck(View):
    """One check of safety by arm, as it is stored."""

    arms: tuple[SafetyByArm, ...]  # each experimental arm against the control
