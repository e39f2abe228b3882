"""Dose finding. The current dose is that of the last subject evaluated."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialstats.early_phase.dose_finding import cohorts
from trialwatch.early_phase.rule import Evaluated, Queue, Rule
from trialwatch.protocol.early.doses import Reassessment, ThreePlusThree
from trialwatch.views.early_phase import Figure, StageResult


@dataclass(frozen=True)
class _Advice:
    """The next dose, or on a stop the one chosen. Doses count from 1, and 0 is none."""

    dose: int
    stop: bool = False
    remark: str = ""
    modeled: tuple[float, ...] | None = None
    marks: tuple[tuple[str, float], ...] = ()
    overdose_probability: tuple[float, ...] = ()  # by dose


@dataclass(frozen=True)
class _DoseRule(Rule):
    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        return self._advised(data, self._advice(data, final=len(data) == sizes[-1]))

    def standing(self, queue: Queue, sizes: Sequence[int], taken: int) -> StageResult | None:
        """The advice on all the outcomes known.

        Advice to go down is given at once. Any other waits until the cohort is complete, which
        may be between looks if it was cut short or ran over.
        """
        data = queue.evaluated
        if not len(data):
            return self._without_outcomes(data) if taken else None
        final = taken == len(sizes) or len(queue.among(sizes[-1])) == sizes[-1]
        advice = self._advice(data, final=final)
        current = _current_dose(data)
        if final or advice.dose < current:
            return self._advised(data, advice)
        if not queue.has_no_gap():
            return self._held(data, advice)
        if len(data) in sizes or self._beyond_whole_cohorts(data) == 0:
            return self._advised(data, advice)
        return self._in_a_cohort(data, advice)

    @abstractmethod
    def _advice(self, data: Evaluated, *, final: bool) -> _Advice:
        """What the calculator says. With `final`, no more subjects are to be treated."""

    def _in_a_cohort(self, data: Evaluated, advice: _Advice) -> StageResult:
        """The stage with a cohort begun. One that ran over without toxicity keeps its advice."""
        current = _current_dose(data)
        beyond = self._beyond_whole_cohorts(data)
        at_one_dose = len(data) > beyond and (data.arms[-beyond - 1 :] == current - 1).all()
        if at_one_dose and data[-beyond:].responses == 0:
            before = self._advice(data[:-beyond], final=False)
            if before.dose > current and advice.dose >= current:
                return self._advised(data, replace(advice, dose=before.dose))
        return self._advised(data, advice) if advice.stop else self._held(data, advice)

    def _beyond_whole_cohorts(self, data: Evaluated) -> int:
        """The subjects at the current dose who are left over when whole cohorts are taken away."""
        return int((data.arms == data.arms[-1]).sum()) % self.protocol.design.looks[0]

    def _held(self, data: Evaluated, advice: _Advice) -> StageResult:
        remark = f"The cohort is not complete. {advice.remark}".strip()
        held = replace(advice, dose=_current_dose(data), stop=False, remark=remark)
        return self._advised(data, held).model_copy(update={"cohort_open": True})

    def _without_outcomes(self, data: Evaluated) -> StageResult:
        lowest = self.protocol.arms[0]
        statement = f"No subject has an outcome now, so the advice is to stay at {lowest}."
        return self._stage(data, "stay", statement, arm=lowest, cohort_open=True)

    def _advised(self, data: Evaluated, advice: _Advice) -> StageResult:
        doses = self.protocol.arms
        current = _current_dose(data)
        name = doses[advice.dose - 1] if advice.dose else None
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
        return self._stage(
            data,
            decision,
            f"{statement} {advice.remark}".strip(),
            arm=name,
            modeled=advice.modeled,
            marks=advice.marks,
            figures=figures,
        )

    def _toxicity_at(self, data: Evaluated, dose: int) -> str:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        name = self.protocol.arms[dose - 1]
        return f"toxicity in {toxicities[dose - 1]} of {subjects[dose - 1]} at {name}"

    def _exclusion(self, data: Evaluated, dose: int) -> str:
        """The reason for advice that the current dose's own count does not explain."""
        return f"With {self._toxicity_at(data, dose)}, that dose and all above it are excluded."


@dataclass(frozen=True)
class ThreePlusThreeRule(_DoseRule):
    design: ThreePlusThree

    def described(self) -> str:
        return (
            "By the 3 + 3 rule, two toxicities close a dose and all above it, and the dose chosen "
            "has six subjects."
        )

    def _advice(self, data: Evaluated, *, final: bool) -> _Advice:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        current = _current_dose(data)
        found = cohorts.decide(subjects, toxicities, current)
        dose = found.next_dose or found.mtd or 0
        remarks = []
        if dose + 1 < current:
            remarks.append(self._exclusion(data, dose + 1))
        if final and found.decision != "stop":
            remarks.append("The subjects planned are used up, with no dose chosen.")
        return _Advice(dose, stop=found.decision == "stop", remark=" ".join(remarks))


@dataclass(frozen=True)
class ReassessmentRule(_DoseRule):
    design: Reassessment

    def described(self) -> str:
        design = self.design
        return (
            f"Continual reassessment with the {design.model} model, toward a toxicity of "
            f"{design.target_toxicity:g}. No dose is skipped on the way up, and none is raised "
            "after a cohort at or above that. A dose is excluded, with all above it, if its chance "
            f"of being above the target is over {design.stop_above:g} by the model, or over "
            f"{design.exclude_above:g} by its own data on three subjects or more. The model is too "
            "sure of doses not yet tried."
        )

    def _advice(self, data: Evaluated, *, final: bool) -> _Advice:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        current = _current_dose(data)
        last_cohort = float(data.outcomes[-self.design.looks[0] :].mean())
        found = self.design.fitted(subjects, toxicities, current, last_cohort)
        stop = final or found.decision == "stop"
        dose = found.selected_dose if stop else found.next_dose
        remark = ""
        if dose + 1 in found.excluded_doses and dose + 1 != current and toxicities[dose]:
            remark = self._exclusion(data, dose + 1)
        return _Advice(
            dose,
            stop=stop,
            remark=remark,
            modeled=found.toxicity_estimate,
            marks=(("Target", self.design.target_toxicity),),
            overdose_probability=found.overdose_probability,
        )


def _current_dose(data: Evaluated) -> int:
    return int(data.arms[-1]) + 1
