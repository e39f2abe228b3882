"""The analysis of any crossover trial: the `multi-period-crossover` calculator."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Confidence, Count, Number, checked
from trialstats.compare.effects import Effect
from trialstats.crossover.least_squares import indicators
from trialstats.crossover.subject_effects import SubjectModel
from trialstats.crossover.treatments import (
    MOST_PERIODS,
    Control,
    Label,
    check_treatment,
    treatments_in_order,
)
from trialstats.errors import InputError
from trialstats.results import Floats, Integers, Result
from trialstats.sequential.schedule import require_length

_Term = Literal["period", "treatment", "carryover", "continuation"]
_TERMS: tuple[_Term, ...] = ("treatment", "period", "carryover", "continuation")
_Coefficient = tuple[str, str]  # a term, and one of its levels


class ContrastWeights(BaseModel):
    """Weights by treatment, on its direct effect, its carryover and the effect of continuing it."""

    model_config = STRICT

    treatment: Mapping[str, Number] = {}
    carryover: Mapping[str, Number] = {}
    continuation: Mapping[str, Number] = {}


class CrossoverEffect(Result):
    """An effect that the sequences cannot tell from the others is not `estimable`."""

    name: str
    estimable: bool
    effect: Effect | None = None
    degrees_of_freedom: int | None = None
    within_subjects: bool | None = None


class CrossoverTermTest(Result):
    """The F test of one term, adjusted for all the others."""

    term: _Term
    degrees_of_freedom: tuple[int, int]
    statistic: float
    p_value: float


class MultiPeriodCrossover(Result):
    """Effects are against the control, or against the first period that has an outcome.

    With carryover, a period's effect is that in subjects who come from the control. `subjects`
    have an outcome, and `incomplete_subjects` are those of them who lack one in some period.
    """

    listed_apart = ("notes",)

    control: str
    subjects: int
    incomplete_subjects: int
    outcomes: int
    degrees_of_freedom: int
    within_sd: float
    between_sd: float | None
    treatment: tuple[CrossoverEffect, ...]
    period: tuple[CrossoverEffect, ...] | None
    carryover: tuple[CrossoverEffect, ...] | None
    continuation: tuple[CrossoverEffect, ...] | None
    contrasts: tuple[CrossoverEffect, ...] | None
    tests: tuple[CrossoverTermTest, ...] | None
    notes: tuple[str, ...] | None


@checked
def multi_period_crossover(
    *,
    subject: Annotated[Sequence[Label], Field(description="A row for each subject and period.")],
    period: Annotated[
        Sequence[Annotated[Count, Field(le=MOST_PERIODS)]], Field(description="From 1.")
    ],
    treatment: Annotated[Sequence[Label], Field(description="The one given in that period.")],
    outcome: Annotated[Sequence[Number | None], Field(description="null if it is missing.")],
    control: Control = None,
    carryover: Annotated[
        bool, Field(description="Allow for an effect of the treatment of the period before.")
    ] = False,
    continuation: Annotated[
        Sequence[Label],
        Field(description="Treatments that act otherwise when given twice running."),
    ] = (),
    subject_effects: Annotated[
        Literal["fixed", "random"],
        Field(description="fixed, or random to use the differences between subjects too."),
    ] = "fixed",
    contrasts: Annotated[
        Sequence[ContrastWeights],
        Field(max_length=200, description='Further ones, as {"treatment": {"B": 1, "C": -1}}.'),
    ] = (),
    confidence: Confidence = 0.95,
) -> MultiPeriodCrossover:
    """The treatment, period and carryover effects of a crossover trial with any sequences.

    The outcome is continuous, and each subject adds the periods that have one. That is unbiased if
    outcomes are missing for reasons unrelated to them. Choose carryover beforehand, and not by its
    test. With random subjects the fit is by REML, and its t and F tests are approximate. No p-value
    is adjusted for the number of comparisons.
    """
    for name, column in {"period": period, "treatment": treatment, "outcome": outcome}.items():
        require_length(name, column, len(subject), "one for each row of subject")
    names = treatments_in_order("treatment", treatment, control)
    for name in continuation:
        check_treatment("continuation", name, names)
    rows = _Rows.of(subject, period, treatment, outcome, names)
    if carryover or continuation:
        rows.check_previous_is_known()
    columns = _columns(rows, names, carryover, continuation)
    model = SubjectModel(
        np.column_stack([*columns.values()]),
        rows.outcomes,
        rows.subjects,
        random=subject_effects == "random",
    )

    def estimated(name: str, weights: Mapping[_Coefficient, float]) -> CrossoverEffect:
        contrast = np.array([weights.get(coefficient, 0.0) for coefficient in columns])
        effect = model.effect(contrast, confidence)
        if effect is None:
            return CrossoverEffect(name=name, estimable=False)
        return CrossoverEffect(
            name=name,
            estimable=True,
            effect=effect,
            degrees_of_freedom=model.contrast_freedom(contrast),
            within_subjects=model.is_within_subjects(contrast),
        )

    def effects_of(term: _Term) -> tuple[CrossoverEffect, ...]:
        return tuple(
            estimated(level, {(term, level): 1}) for each, level in columns if each == term
        )

    by_term: dict[str, tuple[CrossoverEffect, ...]]
    by_term = {term: effects_of(term) for term in _TERMS}
    stated = tuple(
        estimated(str(number), _by_coefficient(f"contrasts, item {number}", each, names, columns))
        for number, each in enumerate(contrasts, start=1)
    )
    periods_by_subject = np.bincount(rows.subjects)
    notes = [
        *_notes_on_missing(len(set(subject)), periods_by_subject, subject_effects),
        *_notes_on_confounding({**by_term, "contrast": stated}, subject_effects),
    ]
    between = model.between_variance
    return MultiPeriodCrossover(
        control=names[0],
        subjects=len(periods_by_subject),
        incomplete_subjects=int((periods_by_subject < len(set(period))).sum()),
        outcomes=len(rows.outcomes),
        degrees_of_freedom=model.freedom,
        within_sd=math.sqrt(model.within_variance),
        between_sd=None if between is None else math.sqrt(between),
        treatment=by_term["treatment"],
        period=by_term["period"] or None,
        carryover=by_term["carryover"] or None,
        continuation=by_term["continuation"] or None,
        contrasts=stated or None,
        tests=tuple(_term_tests(model, [term for term, _ in columns])) or None,
        notes=tuple(notes) or None,
    )


@dataclass(frozen=True)
class _Rows:
    """The rows that have an outcome. Subjects and treatments count from 0."""

    labels: Sequence[str]  # of the subjects
    subjects: Integers
    periods: Integers
    treatments: Integers
    previous: Integers  # the treatment of the period before, or -1 if no row gives one
    outcomes: Floats

    @classmethod
    def of(
        cls,
        subject: Sequence[str],
        period: Sequence[int],
        treatment: Sequence[str],
        outcome: Sequence[float | None],
        names: list[str],
    ) -> "_Rows":
        given: dict[tuple[str, int], int] = {}
        for row, visit in enumerate(zip(subject, period, strict=True)):
            if visit in given:
                raise InputError(
                    f"period, item {row + 1}: subject {visit[0]} already has period {visit[1]}. "
                    "Give one row for each subject and period."
                )
            given[visit] = names.index(treatment[row])
        kept = [row for row, value in enumerate(outcome) if value is not None]
        if not kept:
            raise InputError("outcome: has no values.")
        labels, subjects = np.unique([subject[row] for row in kept], return_inverse=True)
        return cls(
            labels=labels.tolist(),
            subjects=subjects,
            periods=np.array([period[row] for row in kept]),
            treatments=np.array([given[subject[row], period[row]] for row in kept]),
            previous=np.array([given.get((subject[row], period[row] - 1), -1) for row in kept]),
            outcomes=np.array([outcome[row] for row in kept], dtype=float),
        )

    def check_previous_is_known(self) -> None:
        unknown = (self.previous < 0) & (self.periods > 1)
        if unknown.any():
            row = unknown.argmax()
            raise InputError(
                f"period: subject {self.labels[self.subjects[row]]} has no row for period "
                f"{self.periods[row] - 1}, so what carries over from it is unknown. Add that row, "
                "with its treatment and an outcome of null."
            )


def _columns(
    rows: _Rows, names: list[str], carryover: bool, continuation: Sequence[str]
) -> dict[_Coefficient, Floats]:
    """The model's columns. The control and the first period have none of their own."""
    periods, period_codes = np.unique(rows.periods, return_inverse=True)
    factors = [("treatment", rows.treatments, names), ("period", period_codes, periods.tolist())]
    if carryover:
        factors.append(("carryover", rows.previous, names))
    columns = {("intercept", ""): np.ones(len(rows.outcomes))}
    for term, codes, levels in factors:
        for level, column in zip(levels[1:], indicators(codes, len(levels)).T, strict=True):
            columns[term, str(level)] = column
    for name in continuation:
        code = names.index(name)
        continued = (rows.treatments == code) & (rows.previous == code)
        columns["continuation", name] = continued.astype(float)
    return columns


def _by_coefficient(
    argument: str,
    contrast: ContrastWeights,
    names: list[str],
    columns: Mapping[_Coefficient, Floats],
) -> dict[_Coefficient, float]:
    """A stated contrast's weights, once they are known to fit the model."""
    found: dict[_Coefficient, float] = {}
    for term, weights in contrast:
        for name, weight in weights.items():
            check_treatment(f"{argument}.{term}", name, names)
            if term == "continuation" and (term, name) not in columns:
                raise InputError(f"{argument}.{term}: needs {name} to be listed in continuation.")
            found[term, name] = weight
        if weights and term == "carryover" and (term, names[1]) not in columns:
            raise InputError(f"{argument}.{term}: needs carryover to be true.")
        size = sum(map(abs, weights.values()))
        if term != "continuation" and abs(sum(weights.values())) > 1e-9 * size:
            raise InputError(f"{argument}.{term}: the weights must sum to 0.")
    if not any(found.values()):
        raise InputError(f"{argument}: must have a weight other than 0.")
    return found


def _term_tests(model: SubjectModel, terms: Sequence[str]) -> Iterator[CrossoverTermTest]:
    for term in _TERMS:
        fit = model.term_test(np.array(terms) == term) if term in terms else None
        if fit:
            yield CrossoverTermTest(
                term=term,
                degrees_of_freedom=(fit.freedom, fit.denominator_freedom),
                statistic=fit.statistic,
                p_value=fit.p_value,
            )


def _notes_on_missing(listed: int, periods: Integers, subject_effects: str) -> Iterator[str]:
    if listed > len(periods):
        yield f"Subjects with no outcome are left out: {listed - len(periods)} of {listed}."
    if subject_effects == "fixed" and (periods == 1).any():
        single = (periods == 1).sum()
        yield f"Subjects with one outcome add nothing to this fit: {single} of {listed}."


def _notes_on_confounding(
    effects: Mapping[str, Sequence[CrossoverEffect]], subject_effects: str
) -> Iterator[str]:
    confounded = [
        f"{term} {each.name}" for term in effects for each in effects[term] if not each.estimable
    ]
    if confounded:
        yield f"These data cannot tell the following from other effects: {', '.join(confounded)}."
        if subject_effects == "fixed":
            yield "Random subject_effects may estimate them, from the differences between subjects."
