"""Early-phase trials simulated cohort by cohort, through the rule that the service applies."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.results import Floats, Integers
from trialstats.simulation.running_sums import RunningSums, add_sums, sums_of
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.designs.simulation import SimulationRequest, mean_of, simulation_view
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.views.early_phase import CROSSINGS, StageResult
from trialwatch.views.simulation import SimulatedArm, Simulation
from trialwatch.wording import counted

_TRIALS_AT_ONCE = 2000


class SimulatedRule(typing.Protocol):
    """The part of an `EarlyPhaseDesign` that a simulation uses."""

    protocol: Protocol

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult: ...

    def next_arms(self, last: StageResult | None, first: int) -> Integers: ...

    def read_apart(self, data: EvaluatedSubjects) -> EvaluatedSubjects: ...


@dataclass(frozen=True)
class EndedTrial:
    """One simulated trial, at the look that ended it."""

    data: EvaluatedSubjects
    result: StageResult
    look: int  # from 0


def true_rates(given: Sequence[float], usual: Sequence[float | None], arms: int) -> list[float]:
    rates = [rate for rate in given or usual if rate is not None and 0 <= rate <= 1]
    if len(rates) != arms or len(given) not in (0, arms):
        raise InputError(f"Give --rate {counted(arms, 'time')}: each arm's, from 0 to 1.")
    return rates


class CohortSimulator:
    """The rule is asked once about each state, however many trials pass through it."""

    def __init__(self, rule: SimulatedRule, rates: Sequence[float], seed: int) -> None:
        self._rule = rule
        self._protocol = rule.protocol
        self._rates = np.array(rates)
        self._rng = np.random.default_rng(seed)
        self._judged: dict[str, StageResult] = {}

    def run(self, request: SimulationRequest) -> Simulation:
        starts = range(0, request.trials, _TRIALS_AT_ONCE)
        sums = add_sums(self._sums(min(_TRIALS_AT_ONCE, request.trials - n)) for n in starts)
        arms = [self._arm(sums, arm) for arm in range(len(self._rates))]
        return simulation_view(self._protocol, request, sums, arms, "outcome", "rate")

    def one_trial(self) -> EndedTrial:
        sizes = self._protocol.design.looks
        arms = self._rule.next_arms(None, 0)
        draws = self._rng.random(sizes[-1])
        no_strata = np.empty(sizes[-1], object)
        for look, size in enumerate(sizes):
            outcomes = (draws < self._rates[arms]).astype(np.int64)
            data = EvaluatedSubjects(outcomes, arms, no_strata)[:size]
            result = self._judge(data)
            if result.ends or size == sizes[-1]:
                return EndedTrial(data, result, look)
            arms[size:] = self._rule.next_arms(result, size)
        raise AssertionError("the last look ends a trial")

    def _judge(self, data: EvaluatedSubjects) -> StageResult:
        arms = len(self._rates)
        state = repr((data.by_arm(arms), self._rule.read_apart(data).by_arm(arms), data.arms[-1]))
        if state not in self._judged:
            self._judged[state] = self._rule.judge(data, self._protocol.design.looks)
        return self._judged[state]

    def _sums(self, trials: int) -> RunningSums:
        rows = [self._figures(self.one_trial()) for _ in range(trials)]
        return sums_of((name, np.array([row[name] for row in rows])) for name in rows[0])

    def _figures(self, trial: EndedTrial) -> dict[str, Floats | float]:
        names = self._protocol.arms
        decision = trial.result.decision
        subjects, responses = np.array(trial.data.by_arm(len(names)), dtype=float)
        chosen = None
        if decision in ("efficacy", "select", "stop"):
            chosen = names[0] if len(names) == 1 else trial.result.arm
        figures: dict[str, Floats | float] = {
            "power": decision == "efficacy",
            "expected_events": len(trial.data),
            "expected_subjects": len(trial.data),
            "share": subjects / len(trial.data),
            "selected": np.array([name == chosen for name in names]),
            "bias": responses / np.where(subjects > 0, subjects, np.nan) - self._rates,
        }
        ended_at = np.arange(len(self._protocol.design.looks)) == trial.look
        return figures | {bound: ended_at & (decision == bound) for bound in CROSSINGS}

    def _arm(self, sums: RunningSums, arm: int) -> SimulatedArm:
        share = mean_of(sums, "share", arm)
        selected = mean_of(sums, "selected", arm)
        bias = mean_of(sums, "bias", arm)
        return SimulatedArm(
            arm=self._protocol.arms[arm],
            effect=float(self._rates[arm]),
            share=share.mean,
            share_standard_error=share.standard_error,
            selected=selected.mean,
            selected_standard_error=selected.standard_error,
            bias=bias.mean,
            bias_standard_error=bias.standard_error,
        )
