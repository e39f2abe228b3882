"""Early-phase trials simulated cohort by cohort, through the rule that the service applies."""

from collections.abc import Iterator, Sequence

import numpy as np

from trialstats.results import Floats
from trialstats.simulation.running_sums import RunningSums, sums_of
from trialwatch.early_phase import Evaluated, Rule
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding, Reassessment
from trialwatch.protocol.early.single_arm import Bayesian, SingleArm, Stratified
from trialwatch.views.early_phase import CROSSINGS, StageResult


def rates_of(protocol: Protocol, given: Sequence[float], *, null: bool) -> list[float]:
    """By default, the design's own; in a randomized trial, the last arm is the good one."""
    design, plan, arms = protocol.design, protocol.plan, len(protocol.arms)
    if isinstance(design, Stratified):
        raise InputError("This design's figures depend on the mix: use stratified-single-arm.")
    usual: list[float | None] = [plan.control_rate] * (arms - 1)
    usual.append(plan.control_rate if null else plan.treatment_rate)
    if isinstance(design, SingleArm | Bayesian):
        usual = [design.null_rate if null else design.target_rate]
    elif isinstance(design, DoseFinding):
        usual = [*design.skeleton] if isinstance(design, Reassessment) and not null else [None]
    rates = [rate for rate in given or usual if rate is not None and 0 <= rate <= 1]
    if len(rates) != arms or len(given) not in (0, arms):
        raise InputError(f"Give --rate {arms} time{'s' * (arms > 1)}: each arm's, from 0 to 1.")
    return rates


class EarlyTrials:
    """The rule is asked once about each state, however many trials pass through it."""

    def __init__(self, rule: Rule, rates: Sequence[float], seed: int) -> None:
        self._rule, self._rates, self._rng = rule, np.array(rates), np.random.default_rng(seed)
        self._known: dict[str, StageResult] = {}

    def sums(self, trials: int) -> RunningSums:
        rows = [dict(self._figures(*self._trial())) for _ in range(trials)]
        return sums_of((name, np.array([row[name] for row in rows])) for name in rows[0])

    def _trial(self) -> tuple[Evaluated, StageResult, int]:
        protocol, count = self._rule.protocol, len(self._rates)
        looks, by_dose = protocol.design.looks, isinstance(protocol.design, DoseFinding)
        arms, luck = np.arange(looks[-1]) % count * (not by_dose), self._rng.random(looks[-1])
        for look, size in enumerate(looks):
            data = Evaluated((luck < self._rates[arms]) * 1, arms, np.empty(len(arms), object))[
                :size
            ]
            # Beside the totals, a rule reads the latest cohort, or else the first stage.
            part = data[-looks[0] :] if by_dose else data[: looks[0]]
            state = repr((data.by_arm(count), part.by_arm(count), arms[size - 1]))
            if state not in self._known:
                self._known[state] = self._rule.judge(data, looks)
            if (stage := self._known[state]).ends or size == looks[-1]:
                return data, stage, look
            if by_dose and stage.arm:
                arms[size:] = protocol.arms.index(stage.arm)
        raise AssertionError("the last look ends a trial")

    def _figures(
        self, data: Evaluated, stage: StageResult, look: int
    ) -> Iterator[tuple[str, Floats | float]]:
        protocol = self._rule.protocol
        subjects, responses = np.array(data.by_arm(len(self._rates)), dtype=float)
        ended = np.arange(len(protocol.design.looks)) == look
        chosen = stage.decision in ("efficacy", "select", "stop")
        named = [
            arm == (stage.arm or protocol.arms[0] * (len(subjects) == 1)) for arm in protocol.arms
        ]
        yield "power", stage.decision == "efficacy"
        yield from (("expected_events", len(data)), ("expected_subjects", len(data)))
        yield from ((bound, ended * (stage.decision == bound)) for bound in CROSSINGS)
        yield "share", subjects / len(data)
        yield "selected", np.array(named) * chosen
        yield "bias", responses / np.where(subjects > 0, subjects, np.nan) - self._rates
