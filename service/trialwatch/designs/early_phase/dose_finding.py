"""What dose-finding designs share. The arms are the doses, lowest first, and a cohort is a look."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationInfo, model_validator

from trialstats.early_phase.dose_finding import cohorts
from trialstats.results import Integers
from trialwatch.designs.design import Assignment
from trialwatch.designs.early_phase.design import EarlyPhaseDesign, EarlyPhaseTable
from trialwatch.designs.early_phase.dropouts import DropoutPolicy
from trialwatch.designs.early_phase.notices import notice_of, said_lately
from trialwatch.designs.early_phase.subjects import EnrolledSubjects, EvaluatedSubjects
from trialwatch.views.early_phase import Figure, LatestResult, StageResult
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice
from trialwatch.views.results import ClosedLook

_COHORT_SIZE = 3
_SUBJECTS_A_DOSE = 6  # for the default of `max_subjects`


class DoseFindingTable(EarlyPhaseTable):
    """The keys of the [design] table that all dose-finding designs have.

    A protocol may give `cohort_size` and `max_subjects`, in place of `looks`.
    """

    @model_validator(mode="before")
    @classmethod
    def _looks_from_cohorts(cls, table: Any, known: ValidationInfo) -> Any:
        table = dict(table)
        if "looks" in table:
            return table
        doses = (known.context or {}).get("arms", 1)
        size = table.pop("cohort_size", _COHORT_SIZE)
        most = table.pop("max_subjects", _SUBJECTS_A_DOSE * doses)
        if not (type(size) is type(most) is int and 1 <= size <= most <= 100 * size):
            raise ValueError("cohort_size and max_subjects must make from 1 to 100 cohorts")
        return table | {"looks": [*range(size, most, size), most]}


@dataclass(frozen=True)
class DoseAdvice:
    """The next dose, or on a stop the one chosen. Doses count from 1, and 0 is none."""

    dose: int
    stop: bool = False
    remark: str = ""
    modeled: tuple[float | None, ...] | None = None  # each dose's toxicity, by a model
    modeled_as: str = "Model"
    eliminated_from: int | None = None
    marks: tuple[tuple[str, float], ...] = ()
    overdose_probability: tuple[float, ...] = ()  # by dose


class DoseFindingDesign(EarlyPhaseDesign):
    """A design that advises each cohort's dose. A subclass gives `dose_advice`."""

    most_arms = 16
    main_alert = ("dose.advised", "the next dose")
    look_alert = "dose.advised"
    advises_between_looks = True

    @abstractmethod
    def dose_advice(self, data: EvaluatedSubjects, *, final: bool) -> DoseAdvice:
        """Return what the calculator says. With `final`, no more subjects are to be treated."""

    @property
    def starting_dose(self) -> int:
        return 1

    @property
    def counts_toxicities(self) -> bool:
        return True

    @property
    def assignment(self) -> Assignment:
        return "not randomized"

    @property
    def dropout_policy(self) -> DropoutPolicy:
        return replace(super().dropout_policy, keeps_stage_size=False)

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        return self._advised(data, self.dose_advice(data, final=len(data) == sizes[-1]))

    def judge_latest(
        self, enrolled: EnrolledSubjects, sizes: Sequence[int], looks_taken: int
    ) -> StageResult | None:
        """Return the advice on all the outcomes known.

        Advice to go down is given at once. Any other waits until the cohort is complete, which
        may be between looks if it was cut short or ran over.
        """
        data = enrolled.evaluated
        if not len(data):
            return self._without_outcomes(data) if looks_taken else None
        final = looks_taken == len(sizes) or len(enrolled.evaluated_among(sizes[-1])) == sizes[-1]
        advice = self.dose_advice(data, final=final)
        if final or advice.dose < current_dose(data):
            return self._advised(data, advice)
        if not enrolled.has_no_gap():
            return self._held(data, advice)
        if len(data) in sizes or self._beyond_whole_cohorts(data) == 0:
            return self._advised(data, advice)
        return self._in_a_cohort(data, advice)

    def notices_between_looks(
        self, now: LatestResult, before: LatestResult | None, done: Sequence[ClosedLook]
    ) -> list[Notice]:
        said = said_lately(before, done)
        if now.stage is None or not _is_new_advice(now.stage, said[-1] if said else None):
            return []
        return [
            notice_of(self.protocol, "dose.advised", FOR_THE_COMMITTEE, now.stage, as_of=now.as_of)
        ]

    def planned_rates(self, *, null: bool) -> Sequence[float | None]:
        return []

    def next_arms(self, last: StageResult | None, first: int) -> Integers:
        dose = self.protocol.arms.index(last.arm) if last and last.arm else self.starting_dose - 1
        return np.full(self.table.looks[-1] - first, dose)

    def read_apart(self, data: EvaluatedSubjects) -> EvaluatedSubjects:
        return self._last_cohort(data)

    def _last_cohort(self, data: EvaluatedSubjects) -> EvaluatedSubjects:
        return data[-self.table.looks[0] :]

    def _in_a_cohort(self, data: EvaluatedSubjects, advice: DoseAdvice) -> StageResult:
        """Return the result with a cohort begun. One that ran over safely keeps its advice."""
        current = current_dose(data)
        beyond = self._beyond_whole_cohorts(data)
        at_one_dose = len(data) > beyond and (data.arms[-beyond - 1 :] == current - 1).all()
        if at_one_dose and data[-beyond:].responses == 0:
            before = self.dose_advice(data[:-beyond], final=False)
            if before.dose > current and advice.dose >= current:
                return self._advised(data, replace(advice, dose=before.dose))
        return self._advised(data, advice) if advice.stop else self._held(data, advice)

    def _beyond_whole_cohorts(self, data: EvaluatedSubjects) -> int:
        """Return the subjects at the current dose who are left over from whole cohorts."""
        return int((data.arms == data.arms[-1]).sum()) % self.table.looks[0]

    def _held(self, data: EvaluatedSubjects, advice: DoseAdvice) -> StageResult:
        remark = f"The cohort is not complete. {advice.remark}".strip()
        held = replace(advice, dose=current_dose(data), stop=False, remark=remark)
        return self._advised(data, held).model_copy(update={"cohort_open": True})

    def _without_outcomes(self, data: EvaluatedSubjects) -> StageResult:
        first = self.protocol.arms[self.starting_dose - 1]
        statement = f"No subject has an outcome now, so the advice is to stay at {first}."
        result = self.stage_result(data, "stay", statement, arm=first)
        return result.model_copy(update={"cohort_open": True})

    def _advised(self, data: EvaluatedSubjects, advice: DoseAdvice) -> StageResult:
        current = current_dose(data)
        name = self.protocol.arms[advice.dose - 1] if advice.dose else None
        decision = "stop" if advice.stop else cohorts.step_to(advice.dose, current)
        if decision == "stay":
            words = f"stay at {name}"
        elif decision != "stop":
            words = f"{decision} to {name}"
        elif name:
            words = f"stop: the maximum tolerated dose is {name}"
        else:
            words = "stop: no dose is tolerated"
        statement = f"With {self._toxicity_at(data, current)}, the advice is to {words}."
        figures: dict[str, Figure] = {}
        if advice.overdose_probability and name:
            figures["overdose_probability"] = advice.overdose_probability[advice.dose - 1]
        result = self.stage_result(
            data,
            decision,
            f"{statement} {advice.remark}".strip(),
            arm=name,
            modeled=advice.modeled,
            marks=advice.marks,
            figures=figures,
        )
        eliminated = advice.eliminated_from
        lowest = self.protocol.arms[eliminated - 1] if eliminated else None
        return result.model_copy(
            update={"modeled_as": advice.modeled_as, "eliminated_from": lowest}
        )

    def _toxicity_at(self, data: EvaluatedSubjects, dose: int) -> str:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        name = self.protocol.arms[dose - 1]
        return f"toxicity in {toxicities[dose - 1]} of {subjects[dose - 1]} at {name}"

    def _exclusion(self, data: EvaluatedSubjects, dose: int) -> str:
        """Return the reason for advice that the current dose's own count does not explain."""
        return f"With {self._toxicity_at(data, dose)}, that dose and all above it are excluded."


def current_dose(data: EvaluatedSubjects) -> int:
    """Return the dose of the last subject evaluated, from 1."""
    return int(data.arms[-1]) + 1


def _is_new_advice(now: StageResult, last: StageResult | None) -> bool:
    """Return whether to tell of advice. That a cohort has begun at the dose advised is no news."""
    if last is None:
        return not now.cohort_open
    if (now.arm, now.ends, now.eliminated_from) != (last.arm, last.ends, last.eliminated_from):
        return True
    return not now.cohort_open and (last.cohort_open or now.decision != last.decision)
