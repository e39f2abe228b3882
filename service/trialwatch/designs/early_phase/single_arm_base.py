"""The base of the single-arm designs that decide from the number of responses alone."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from trialstats.early_phase import single_arm_inference
from trialstats.early_phase.single_arm.design import Decision, SingleArmDesign
from trialwatch.designs.early_phase.design import EarlyPhaseDesign
from trialwatch.designs.early_phase.notices import notice_of, said_lately
from trialwatch.designs.early_phase.subjects import EnrolledSubjects, EvaluatedSubjects
from trialwatch.views.early_phase import Figure, LatestResult, StageDecision, StageResult
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice
from trialwatch.views.results import ClosedLook

CROSSED_IN_WORDS = {
    "futility": "the futility boundary is crossed",
    "efficacy": "the efficacy boundary is crossed",
    "harm": "the toxicity boundary is crossed",
    "continue": "no boundary is crossed",
}


class SingleArmBase(EarlyPhaseDesign):
    """One arm, under cutoffs for its responses: stated, or implied by a Bayesian rule."""

    fewest_arms = most_arms = 1
    advises_between_looks = True
    null_rate_name: ClassVar[str] = "Null rate"

    @property
    @abstractmethod
    def null_rate(self) -> float: ...

    @property
    @abstractmethod
    def target_rate(self) -> float | None: ...

    @abstractmethod
    def cutoffs(self, sizes: Sequence[int]) -> SingleArmDesign:
        """Return the cutoffs, with looks of these sizes. All but the last are the table's."""

    def check_sizes(self, sizes: Sequence[int]) -> None:
        self.cutoffs(sizes)

    def planned_rates(self, *, null: bool) -> Sequence[float | None]:
        return [self.null_rate if null else self.target_rate]

    def described(self) -> str:
        cutoffs = self.cutoffs(self.table.looks)
        steps = [self._look_in_words(*look) for look in cutoffs.looks()]
        chances = [
            f"{cutoffs.endings(rate).success_probability:.4f} at a rate of {rate:g}"
            for rate in (self.null_rate, self.target_rate)
            if rate
        ]
        chance = "crossing" if self.counts_toxicities else "success"
        return " ".join([*steps, f"The exact chance of {chance} is {', and '.join(chances)}."])

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        cutoffs = self._cutoffs_in_force(data, sizes)
        futile, enough = next((f, e) for size, f, e in cutoffs.looks() if size == len(data))
        by_count = cutoffs.decision(len(data), data.responses)
        decision = self._as_decision(by_count)
        statement = f"With {self._count_in_words(data)}, {CROSSED_IN_WORDS[decision]}."
        figures = self._own_figures(data, sizes)
        if by_count == "continue":
            figures |= self._conditional_chances(data, cutoffs)
            certain = self._as_decision(cutoffs.inevitable(len(data), data.responses))
            if certain != "continue":
                statement += f" Whatever follows, the result will be {certain}."
        else:
            figures |= self._inference(data, sizes)
        figures |= self._attained_error_rates(sizes)
        holds_alpha = decision != "efficacy" or _first_stop(cutoffs, data, sizes) != "futility"
        if not holds_alpha:
            statement += " It does not hold alpha: an earlier stage is futile."
        return self.stage_result(
            data,
            decision,
            statement,
            bound={"futility": futile, "efficacy": enough, "harm": enough}.get(decision),
            holds_alpha=holds_alpha,
            figures=figures,
            marks=self._marks,
        )

    def judge_latest(
        self, enrolled: EnrolledSubjects, sizes: Sequence[int], looks_taken: int
    ) -> StageResult | None:
        # The order within a stage does not matter, so late outcomes do not hold this up.
        if looks_taken == len(sizes):
            return None
        last_size = sizes[looks_taken - 1] if looks_taken else 0
        next_size = sizes[looks_taken]
        data = enrolled.evaluated_among(next_size)
        if not last_size < len(data) < next_size:
            return None
        cutoffs = self._cutoffs_in_force(data, sizes)
        decision = self._as_decision(cutoffs.inevitable(len(data), data.responses))
        prospect = "the result is still open"
        if decision != "continue":
            prospect = f"the result will be {decision}, whatever the outcomes still to come"
        figures = self._own_figures(data, sizes) | self._conditional_chances(data, cutoffs)
        statement = f"With {self._count_in_words(data)} so far, {prospect}."
        return self.stage_result(data, decision, statement, figures=figures, marks=self._marks)

    def notices_between_looks(
        self, now: LatestResult, before: LatestResult | None, done: Sequence[ClosedLook]
    ) -> list[Notice]:
        stage = now.stage
        # A crossing stands until it is withdrawn, even if a later analysis crosses nothing.
        heard = next((said.decision for said in said_lately(before, done) if said.ends), "continue")
        if stage is None or stage.decision == heard:
            return []
        data: dict[str, object] = {"as_of": now.as_of}
        if not stage.ends:
            type_ = "stage.completed"
            withdrawal = f"{stage.statement} The earlier finding of {heard} no longer holds."
            stage = stage.model_copy(update={"statement": withdrawal})
        elif look := _past_look_crossed(stage, done):
            type_ = "boundary.crossed"
            data = {"look": look.number, "as_of": now.as_of, "boundary": stage.decision}
            data |= {"z": None, "hypothesis": None}
        else:
            type_ = "result.inevitable"
        return [notice_of(self.protocol, type_, FOR_THE_COMMITTEE, stage, **data)]

    def _cutoffs_in_force(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> SingleArmDesign:
        return self.cutoffs(sizes)

    def _own_figures(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> dict[str, Figure]:
        return {}

    def _as_decision(self, by_count: Decision | str) -> StageDecision:
        """Return what a count means. Many toxicities are harm, and few are no reason to stop."""
        if by_count == "efficacy":
            return "harm" if self.counts_toxicities else "efficacy"
        return "futility" if by_count == "futility" and not self.counts_toxicities else "continue"

    def _chances_of_success(
        self, names: tuple[str, str], cutoffs: SingleArmDesign, *so_far: int
    ) -> dict[str, Figure]:
        """Return those at the null and the target rate, given any subjects and responses."""
        if self.counts_toxicities:
            return {}
        named_rates = zip(names, (self.null_rate, self.target_rate), strict=True)
        return {
            name: cutoffs.endings(rate, *so_far).success_probability
            for name, rate in named_rates
            if rate
        }

    def _conditional_chances(
        self, data: EvaluatedSubjects, cutoffs: SingleArmDesign
    ) -> dict[str, Figure]:
        names = ("conditional_error", "conditional_power")
        return self._chances_of_success(names, cutoffs, len(data), data.responses)

    def _attained_error_rates(self, sizes: Sequence[int]) -> dict[str, Figure]:
        return self._chances_of_success(("attained_alpha", "attained_power"), self.cutoffs(sizes))

    def _inference(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> dict[str, Figure]:
        return self._inference_under(self.cutoffs(sizes), data, sizes)

    def _inference_under(
        self,
        cutoffs: SingleArmDesign,
        data: EvaluatedSubjects,
        sizes: Sequence[int],
        second_stage_subjects: int | None = None,
    ) -> dict[str, Figure]:
        if _first_stop(cutoffs, data, sizes):
            return {}  # the trial went on past a stop, and its inference stands with that stage
        found = single_arm_inference(
            design=cutoffs,
            null_rate=self.null_rate,
            stage_responses=[stage.responses for stage in data.stages(sizes)],
            second_stage_subjects=second_stage_subjects,
        )
        interval = found.exact_interval or found.interval
        return {"umvue": found.umvue, "p_value": found.p_value, "interval": interval}

    @property
    def _marks(self) -> list[tuple[str, float]]:
        rates = ((self.null_rate_name, self.null_rate), ("Target rate", self.target_rate))
        return [(name, rate) for name, rate in rates if rate]

    def _look_in_words(self, size: int, futile: int, enough: int) -> str:
        endings = []
        if futile >= 0 and not self.counts_toxicities:
            endings.append(f"{futile} or fewer is futility")
        if enough <= size:
            meaning = "too toxic" if self.counts_toxicities else "efficacy"
            endings.append(f"{enough} or more is {meaning}")
        return f"Of {size}, {', and '.join(endings) or 'no result stops the trial'}."


def _first_stop(
    cutoffs: SingleArmDesign, data: EvaluatedSubjects, sizes: Sequence[int]
) -> Decision | None:
    """Return the first stop among the earlier stages, on the data as they now stand."""
    earlier = (cutoffs.decision(size, data[:size].responses) for size in sizes if size < len(data))
    return next((decision for decision in earlier if decision != "continue"), None)


def _past_look_crossed(stage: StageResult, done: Sequence[ClosedLook]) -> ClosedLook | None:
    """Return the analysis whose boundary corrected data have crossed, if it is one of the past."""
    if stage.bound is None:  # the boundary is sure to be crossed, but its subjects are not all in
        return None
    if done and done[-1].final and stage.subjects > done[-1].events:
        return done[-1]
    return next((look for look in done if stage.subjects == look.events), None)
