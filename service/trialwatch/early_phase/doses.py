"""Dose finding. The current dose is that of the last subject evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from trialstats.early_phase import three_plus_three
from trialwatch.early_phase.rule import Evaluated, Queue, Rule
from trialwatch.protocol.early.doses import Reassessment, ThreePlusThree
from trialwatch.views.stages import Ruled, Stage


@dataclass(frozen=True)
class _DoseRule(Rule):
    """Doses count from 1, and 0 is none."""

    def between(self, queue: Queue, sizes: Sequence[int], taken: int) -> Stage | None:
        """A cohort may be cut short or run over, and so end between looks.

        Advice to go down is given at once. Any other waits until the cohort is complete.
        """
        data = queue.evaluated
        if not (sizes[taken - 1] if taken else 0) < len(data) < sizes[-1]:
            return None
        stage, current = self.judge(data, sizes), data.arms[-1]
        lower = stage.arm is None or self.protocol.arms.index(stage.arm) < current
        whole = (data.arms == current).sum() % self.protocol.design.looks[0] == 0
        return stage if lower or (whole and queue.known.all()) else None

    @property
    def _counted(self) -> str:
        return "toxicities"

    def _advised(self, data: Evaluated, dose: int, *, stop: bool, **more: Any) -> Stage:
        doses, current = self.protocol.arms, int(data.arms[-1]) + 1
        subjects, toxicities = (each[current - 1] for each in data.by_arm(len(doses)))
        decision: Ruled = (
            "escalate" if dose > current else "de-escalate" if dose < current else "stay"
        )
        name = doses[dose - 1] if dose else None
        advice = f"stay at {name}" if dose == current else f"{decision} to {name}"
        if stop:
            decision = "stop"
            advice = (
                f"stop: the maximum tolerated dose is {name}"
                if name
                else "stop: no dose is tolerated"
            )
        statement = (
            f"With toxicity in {toxicities} of {subjects} at {doses[current - 1]}, "
            f"the advice is to {advice}."
        )
        return self._stage(data, decision, statement, arm=name, **more)


@dataclass(frozen=True)
class ThreePlusThreeRule(_DoseRule):
    design: ThreePlusThree

    def described(self) -> str:
        return (
            "By the 3 + 3 rule, two toxicities close a dose, and the dose chosen has six subjects."
        )

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> Stage:
        """If subjects were given more than a closed dose, the advice is from that dose."""
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        closed = [dose for dose, count in enumerate(toxicities, start=1) if count >= 2]
        current = min([int(data.arms[-1]) + 1, *closed])
        found = three_plus_three(subjects=subjects, toxicities=toxicities, current_dose=current)
        stage = self._advised(
            data, found.next_dose or found.mtd or 0, stop=found.decision == "stop"
        )
        unfinished = " The subjects planned are used up, with no dose chosen."
        words = stage.statement + unfinished * (len(data) == sizes[-1] and not stage.ends)
        return stage.model_copy(update={"statement": words})


@dataclass(frozen=True)
class ReassessmentRule(_DoseRule):
    design: Reassessment

    def described(self) -> str:
        design = self.design
        return (
            f"Continual reassessment with the {design.model} model, toward a toxicity of "
            f"{design.target_toxicity:g}. No dose is skipped on the way up, and none is raised "
            "after a cohort at or above that. The model is too sure of doses not yet tried."
        )

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> Stage:
        """The dose chosen at the end is one that has been tried, or lies below one that has."""
        design, final = self.design, len(data) == sizes[-1]
        found = design.fitted(*data.by_arm(len(self.protocol.arms)), int(data.arms[-1]) + 1)
        dose = min(found.mtd, int(data.arms.max()) + 1) if final else found.next_dose
        if not final and data.outcomes[-design.looks[0] :].mean() >= design.target_toxicity:
            dose = min(dose, int(data.arms[-1]) + 1)
        too_toxic = found.overdose_probability[0] > design.stop_above
        return self._advised(
            data,
            0 if too_toxic else dose,
            stop=final or too_toxic,
            modeled=found.toxicity_estimate,
            marks=[("Target", design.target_toxicity)],
            figures={}
            if too_toxic
            else {"overdose_probability": found.overdose_probability[dose - 1]},
        )
