"""The two-stage Fisher test for the data of a running trial, whose arms may differ in size."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from trialstats.compare.rates import null_events
from trialstats.early_phase.randomized.fisher import rejects
from trialstats.early_phase.single_arm.design import Decision
from trialstats.results import Floats

# A stage's subjects and its responses, each of the control and then the treatment arm.
Table = tuple[Sequence[int], Sequence[int]]


def decide(stages: Sequence[Table], lead: Fraction, alpha: float) -> tuple[Decision, float | None]:
    """The decision after one stage or both, with the p-value if the second one is tested."""
    if not _goes_on(stages[0], lead):
        return "futility", None
    if len(stages) == 1:
        return "continue", None
    p_value = _p_value(stages[0], stages[1], lead)
    return "efficacy" if rejects(p_value, alpha) else "futility", p_value


def _goes_on(first: Table, lead: Fraction) -> bool:
    """Whether the treatment's rate is ahead by `lead`. With an empty arm, nothing is shown."""
    (controls, treated), (of_control, of_treated) = first
    return of_treated * controls - of_control * treated >= lead * controls * treated


def _p_value(first: Table, second: Table, lead: Fraction) -> float:
    """Given each stage's total, the chance of going on and of as many treatment responses."""
    sizes = first[0]
    total = sum(first[1])
    passes = [_goes_on((sizes, (total - count, count)), lead) for count in range(sizes[1] + 1)]
    chances = np.convolve(_null(first) * passes, _null(second))
    return min(float(chances[first[1][1] + second[1][1] :].sum()), 1.0)


def _null(stage: Table) -> Floats:
    """The null chance of each count of treatment responses, given the stage's total."""
    (controls, treated), responses = stage
    chances = null_events(sum(responses), treated, controls)
    return np.pad(chances, (0, treated + 1 - len(chances)))
