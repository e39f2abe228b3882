"""The figures of each simulated trial, whose means are the design's operating characteristics.

Figures by analysis go by the planned ones. Analyses that share a cutoff count as the last of them,
and those of a series that outlasts the plan count as the last that was planned.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from trialwatch.designs.joint_simulation.trials import JointSimulator, SimulatedTrial
from trialwatch.views.estimates import Crossing
from trialwatch.views.looks import Look, ReachedLook


def batch_figures(
    simulator: JointSimulator, trials: int, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray]]:
    """Simulate a batch, and yield each figure with a row for each trial. NaN is for none."""
    subjects = simulator.draw(trials, rng)
    figures = _BatchFigures(simulator, trials)
    for row, trial in enumerate(simulator.run(subjects)):
        figures.add(row, trial)
    yield from figures.by_name.items()

    entered = subjects.entry_day <= figures.by_name["expected_days"][:, None]
    arms = range(len(simulator.design.protocol.arms))
    by_arm = np.column_stack([(entered & (subjects.arms == arm)).sum(axis=1) for arm in arms])
    yield "expected_subjects", by_arm.sum(axis=1)
    yield "share", by_arm / by_arm.sum(axis=1, keepdims=True)


class _BatchFigures:
    def __init__(self, simulator: JointSimulator, trials: int) -> None:
        self._simulator = simulator
        self._planned = simulator.calendar.planned
        hypotheses = simulator.truth.hypotheses
        names = [each.planned.name for each in hypotheses]
        self._stop_needs = [names.index(name) for name in simulator.stop_needs]
        self._has_a_true_null = any(each.is_null for each in hypotheses)
        by_look = (trials, len(self._planned))
        by_hypothesis = (trials, len(hypotheses))
        by_both = (*by_hypothesis, len(self._planned))
        self.by_name = {
            "power": np.zeros(trials),
            "type_one_error": np.full(trials, np.nan),
            "stopping_rule_met": np.full(trials, np.nan),
            "short_of_target": np.zeros(trials),
            "expected_events": np.zeros(trials),
            "expected_days": np.zeros(trials),
            "taken": np.zeros(by_look),
            "day": np.full(by_look, np.nan),
            "efficacy": np.zeros(by_look),
            "futility": np.zeros(by_look),
            "harm": np.zeros(by_look),
            "rejected": np.zeros(by_hypothesis),
            "rejected_without_stopping": np.zeros(by_hypothesis),
            "futile": np.zeros(by_hypothesis),
            "harmful": np.zeros(by_hypothesis),
            "rejected_at": np.zeros(by_both),
            "count_at": np.full(by_both, np.nan),
        }

    def add(self, row: int, trial: SimulatedTrial) -> None:
        figures = self.by_name
        decisions = trial.decisions
        taken, stop = self._end_of(trial)
        places = [_place_of(each.look, self._planned) for each in trial.analyses[:taken]]

        for step in reversed(range(taken)):  # of two in one place, the first counts
            figures["taken"][row, places[step]] = 1
            figures["day"][row, places[step]] = trial.analyses[step].day
            counts = [each.count for each in trial.statistics[step]]
            figures["count_at"][row, :, places[step]] = counts
            for j in decisions.futile[step]:
                figures["futile"][row, j] = 1
            for j in decisions.harmful[step]:
                figures["harmful"][row, j] = 1
        if taken:
            figures["expected_events"][row] = trial.analyses[taken - 1].look.events
            figures["expected_days"][row] = trial.analyses[taken - 1].day
        if stop:
            figures[stop][row, places[-1]] = 1
        stopped_in_time = stop is not None and not trial.analyses[taken - 1].look.final
        figures["short_of_target"][row] = trial.short_of_target and not stopped_in_time

        for j, step in decisions.rejected_at.items():
            figures["rejected_without_stopping"][row, j] = 1
            if step < taken:
                figures["power"][row] = 1
                figures["rejected"][row, j] = 1
                figures["rejected_at"][row, j, places[step]] = 1
        if self._stop_needs:
            figures["stopping_rule_met"][row] = figures["rejected"][row, self._stop_needs].all()
        if self._has_a_true_null:
            figures["type_one_error"][row] = decisions.makes_an_error

    def _end_of(self, trial: SimulatedTrial) -> tuple[int, Crossing | None]:
        """Return how many analyses a trial takes, and why it stops there."""
        for taken, stop in enumerate(trial.decisions.stops, start=1):
            if stop == "efficacy" or (stop and self._simulator.obeys_lower_bounds):
                return taken, stop
        return len(trial.analyses), None


def _place_of(look: ReachedLook, planned: Sequence[Look]) -> int:
    """Return which of the planned analyses a look counts as, from 0."""
    if look.trigger is None:
        return len(planned) - 1
    met = look.trigger
    return max(
        place
        for place, each in enumerate(planned)
        if each.trigger
        and each.trigger.entry == met.entry
        and not (each.trigger.on and met.on and each.trigger.on > met.on)
    )
