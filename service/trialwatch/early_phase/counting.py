"""One arm, under cutoffs for its number of responses: stated, or implied by a Bayesian rule."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialstats.early_phase import beta_binomial_posterior, single_arm_inference
from trialstats.early_phase.single_arm.cutoffs import design_at_conditional_error
from trialstats.early_phase.single_arm.design import Decision, SingleArmDesign
from trialwatch.early_phase.rule import Evaluated, Queue, Rule
from trialwatch.protocol.early.single_arm import Bayesian, SingleArm
from trialwatch.views.early_phase import Figure, StageDecision, StageResult

_SAYS = {
    "futility": "the futility boundary is crossed",
    "efficacy": "the efficacy boundary is crossed",
    "harm": "the toxicity boundary is crossed",
    "continue": "no boundary is crossed",
}


@dataclass(frozen=True)
class _CountingRule(Rule):
    design: SingleArm | Bayesian

    def described(self) -> str:
        rule, design = self.design.rule(self.design.looks), self.design
        good = self.protocol.endpoint.higher_is_better
        steps = [_cutoffs(*look, good=good) for look in rule.looks()]
        chances = [
            f"{rule.endings(rate).success_probability:.4f} at a rate of {rate:g}"
            for rate in (design.null_rate, design.target_rate)
            if rate
        ]
        chance = "success" if good else "crossing"
        return " ".join([*steps, f"The exact chance of {chance} is {', and '.join(chances)}."])

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        rule = self._in_force(data, sizes)
        decision = rule.decision(len(data), data.responses)
        futile, enough = next((f, e) for size, f, e in rule.looks() if size == len(data))
        ruled, figures = self._ruled(decision), self._figures(data, rule, sizes)
        statement = f"With {self._seen(data)}, {_SAYS[ruled]}."
        if decision == "continue":
            figures |= self._chances(data, rule) | self._attained(sizes)
            if (certain := self._ruled(rule.inevitable(len(data), data.responses))) != "continue":
                statement += f" Whatever follows, the result will be {certain}."
        else:
            figures |= self._inference(data, sizes) | self._attained(sizes)
        holds = ruled != "efficacy" or _first_stop(rule, data, sizes) != "futility"
        statement += " It does not hold alpha: an earlier stage is futile." * (not holds)
        bound = {"futility": futile, "efficacy": enough, "harm": enough}.get(ruled)
        more = {"bound": bound, "holds_alpha": holds, "figures": figures, "marks": self._marks}
        return self._stage(data, ruled, statement, **more)

    def standing(self, queue: Queue, sizes: Sequence[int], taken: int) -> StageResult | None:
        """The order within a stage does not matter, so late outcomes do not hold this up."""
        if taken == len(sizes):
            return None
        data = queue.among(sizes[taken])
        if not (sizes[taken - 1] if taken else 0) < len(data) < sizes[taken]:
            return None
        rule = self._in_force(data, sizes)
        ruled = self._ruled(rule.inevitable(len(data), data.responses))
        outlook = "the result is still open"
        if ruled != "continue":
            outlook = f"the result will be {ruled}, whatever the outcomes still to come"
        figures = self._figures(data, rule, sizes) | self._chances(data, rule)
        statement = f"With {self._seen(data)} so far, {outlook}."
        return self._stage(data, ruled, statement, figures=figures, marks=self._marks)

    def _in_force(self, data: Evaluated, sizes: Sequence[int]) -> SingleArmDesign:
        return self.design.rule(sizes)

    def _figures(
        self, data: Evaluated, rule: SingleArmDesign, sizes: Sequence[int]
    ) -> dict[str, Figure]:
        return {}

    def _ruled(self, decision: Decision | str) -> StageDecision:
        """Where toxicity is watched, many are harm, and few are no reason to stop."""
        good = self.protocol.endpoint.higher_is_better
        if decision == "efficacy":
            return "efficacy" if good else "harm"
        return "futility" if decision == "futility" and good else "continue"

    def _by_rate(
        self, names: Sequence[str], rule: SingleArmDesign, *state: int
    ) -> dict[str, Figure]:
        rates = zip(names, (self.design.null_rate, self.design.target_rate), strict=True)
        if not self.protocol.endpoint.higher_is_better:
            return {}
        return {name: rule.endings(p, *state).success_probability for name, p in rates if p}

    def _chances(self, data: Evaluated, rule: SingleArmDesign) -> dict[str, Figure]:
        names = ("conditional_error", "conditional_power")
        return self._by_rate(names, rule, len(data), data.responses)

    def _attained(self, sizes: Sequence[int]) -> dict[str, Figure]:
        return self._by_rate(("attained_alpha", "attained_power"), self.design.rule(sizes))

    def _inference(self, data: Evaluated, sizes: Sequence[int]) -> dict[str, Figure]:
        return _inferred(self.design.rule(sizes), self.design.null_rate, data, sizes, None)

    @property
    def _marks(self) -> list[tuple[str, float]]:
        null = "Threshold" if isinstance(self.design, Bayesian) else "Null rate"
        rates = ((null, self.design.null_rate), ("Target rate", self.design.target_rate))
        return [(name, rate) for name, rate in rates if rate]


@dataclass(frozen=True)
class SingleArmRule(_CountingRule):
    design: SingleArm

    def described(self) -> str:
        if (planned := self._conditioned_on(self.design.looks)) is None:
            return super().described()
        return (
            f"{_cutoffs(*next(planned.looks()), good=True)} The final cutoff keeps the conditional "
            f"error of a trial of {planned.subjects[1]}, so it depends on the first stage."
        )

    def _in_force(self, data: Evaluated, sizes: Sequence[int]) -> SingleArmDesign:
        """A conditional final cutoff keeps the error left after the first stage's responses."""
        if (planned := self._conditioned_on(sizes)) is None:
            return self.design.rule(sizes)
        if len(data) < sizes[0]:
            return planned
        first_responses = data[: sizes[0]].responses
        return design_at_conditional_error(
            planned, first_responses, sizes[1], self.design.null_rate
        )

    def _conditioned_on(self, sizes: Sequence[int]) -> SingleArmDesign | None:
        planned = self.design.planned or self.design.looks
        if self.design.resizing == "cutoffs" or len(sizes) != 2 or sizes[1] == planned[1]:
            return None
        return self.design.rule((sizes[0], planned[1]))

    def _attained(self, sizes: Sequence[int]) -> dict[str, Figure]:
        return {} if self._conditioned_on(sizes) else super()._attained(sizes)

    def _inference(self, data: Evaluated, sizes: Sequence[int]) -> dict[str, Figure]:
        if planned := self._conditioned_on(sizes):
            return _inferred(planned, self.design.null_rate, data, sizes, sizes[1] - sizes[0])
        return super()._inference(data, sizes)


@dataclass(frozen=True)
class BayesianRule(_CountingRule):
    design: Bayesian

    def standing(self, queue: Queue, sizes: Sequence[int], taken: int) -> StageResult | None:
        """Toxicity is held against every boundary, those of the analyses already taken too."""
        if self.protocol.endpoint.higher_is_better:
            return super().standing(queue, sizes, taken)
        for number, (size, _, enough) in enumerate(self.design.rule(sizes).looks(), start=1):
            data = queue.among(size)
            if data.responses < enough:
                continue
            if number <= taken and len(data) == size:
                return self.judge(data, sizes)
            outlook = f"the toxicity boundary of {enough} in the first {size} is reached"
            return self._so_far(data, sizes, "harm", outlook)
        return self._on_all(queue.evaluated, sizes, taken)

    def _on_all(self, data: Evaluated, sizes: Sequence[int], taken: int) -> StageResult | None:
        """The stage where no boundary is reached. The final cutoff also holds for an overrun."""
        if not (len(data) or taken):
            return None
        if len(data) > sizes[-1]:
            enough = self.design.monitoring.final_responses(len(data))
            if data.responses >= enough:
                outlook = "which is more than were planned, the final cutoff for toxicity is passed"
                return self._so_far(data, sizes, "harm", outlook, bound=enough)
        elif len(data) == sizes[-1] and taken == len(sizes):
            final = self.judge(data, sizes)
            if not final.ends:
                return final
        return self._so_far(data, sizes, "continue", _SAYS["continue"])

    def _so_far(
        self,
        data: Evaluated,
        sizes: Sequence[int],
        ruled: StageDecision,
        outlook: str,
        bound: int | None = None,
    ) -> StageResult:
        figures = self._figures(data, self.design.rule(sizes), sizes)
        statement = f"With {self._seen(data)} so far, {outlook}."
        return self._stage(data, ruled, statement, bound=bound, figures=figures, marks=self._marks)

    def _figures(
        self, data: Evaluated, rule: SingleArmDesign, sizes: Sequence[int]
    ) -> dict[str, Figure]:
        design, counts = self.design, {"subjects": len(data), "responses": data.responses}
        found = beta_binomial_posterior(**counts, threshold=design.threshold, prior=design.prior)
        figures: dict[str, Figure] = {
            "posterior_mean": found.estimate,
            "posterior_interval": found.interval,
            "probability_above": found.probability_above,
        }
        if design.predictive and len(data) < sizes[-1]:
            figures["predictive_probability"] = design.monitoring.watched(**counts)
        return figures


def _inferred(
    rule: SingleArmDesign, null: float, data: Evaluated, sizes: Sequence[int], second: int | None
) -> dict[str, Figure]:
    """There is none for a trial that went on past a stop: it stands with that stage."""
    if _first_stop(rule, data, sizes):
        return {}
    responses = [stage.responses for stage in data.stages(sizes)]
    found = single_arm_inference(
        design=rule, null_rate=null, stage_responses=responses, second_stage_subjects=second
    )
    interval = found.exact_interval or found.interval
    return {"umvue": found.umvue, "p_value": found.p_value, "interval": interval}


def _first_stop(rule: SingleArmDesign, data: Evaluated, sizes: Sequence[int]) -> Decision | None:
    """Among the earlier stages, on the data as they now stand."""
    earlier = (rule.decision(size, data[:size].responses) for size in sizes if size < len(data))
    return next((each for each in earlier if each != "continue"), None)


def _cutoffs(size: int, futile: int, enough: int, *, good: bool) -> str:
    ends = [f"{futile} or fewer is futility"] * (good and futile >= 0)
    ends += [f"{enough} or more is {'efficacy' if good else 'too toxic'}"] * (enough <= size)
    return f"Of {size}, {', and '.join(ends) or 'no result stops the trial'}."
