"""Trials reduced to running sums, so that memory does not grow with their number."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trialstats.procedures.looks import Crossed
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.running_sums import RunningSums, add_sums, sums_of
from trialstats.simulation.trials import SimulatedTrials

_CELLS = 3 * 2**16  # trials times subjects in a batch, which then stays in the processor's cache
_BATCHES = 8  # in a share
_KEPT_BYTES = 2**24


@dataclass(frozen=True)
class SimulationChunk:
    """A part of a simulation. Its draws depend on the seed and its place, not on who runs it."""

    inputs: SimulationInputs
    seed: int
    number: int
    trials: int

    def sums(self) -> RunningSums:
        # Freeing one large block makes glibc keep, not unmap, what each batch frees: half the time.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        rng, size = np.random.default_rng([self.seed, self.number]), _batch_size(self.inputs)
        sizes = (min(size, self.trials - done) for done in range(0, self.trials, size))
        return add_sums(
            sums_of(_by_trial(SimulatedTrials(self.inputs, each, rng).run())) for each in sizes
        )


def chunks_of(inputs: SimulationInputs, trials: int, seed: int) -> list[SimulationChunk]:
    size = _BATCHES * _batch_size(inputs)
    return [
        SimulationChunk(inputs, seed, number, min(size, trials - done))
        for number, done in enumerate(range(0, trials, size))
    ]


def _batch_size(inputs: SimulationInputs) -> int:
    return min(max(_CELLS // inputs.max_subjects, 1), 1024)


def _by_trial(batch: SimulatedTrials) -> Iterator[tuple[str, np.ndarray]]:
    inputs, trials = batch.inputs, np.arange(len(batch.running))
    rejected = (batch.crossed == Crossed.EFFICACY).any(axis=0)
    no_benefit = inputs.benefit_sign * inputs.scenario.effects + inputs.margin <= 1e-12
    false = rejected[:, no_benefit].any(axis=1)
    if inputs.procedure.sides == 2:
        harmed = (batch.crossed == Crossed.HARM).any(axis=0)
        false |= harmed[:, inputs.benefit_sign * inputs.scenario.effects >= -1e-12].any(axis=1)
    yield "power", rejected.any(axis=1)
    yield "type_one_error", np.where(no_benefit.any(), false, np.nan)
    yield "short_of_target", batch.short_of_target
    yield "resized", batch.targets[:, -1] != inputs.look_targets[-1]

    end = batch.evidence(trials, batch.cutoff)
    by_arm = end.by_arm(end.entered)
    subjects = by_arm.sum(axis=1)
    yield "expected_events", batch.last_count
    yield "expected_subjects", subjects
    yield "expected_days", np.where(batch.last_count > 0, batch.cutoff, np.nan)
    yield "share", by_arm / np.where(subjects > 0, subjects, np.nan)[:, None]
    yield "rejected", rejected

    last = len(inputs.look_targets) - 1 - (batch.counts[::-1] > 0).argmax(axis=0)
    errors, here = (
        batch.estimates - inputs.scenario.effects,
        np.arange(len(inputs.look_targets)) == last[:, None],
    )
    best = np.nan_to_num(batch.z[last, trials], nan=-np.inf).argmax(axis=1)
    yield "bias", errors
    yield "bias_of_best", errors[trials, best]
    ending = np.where(batch.crossed[last, trials] > 0, batch.crossed[last, trials], 9).min(axis=1)
    for crossed in (Crossed.EFFICACY, Crossed.FUTILITY, Crossed.HARM):
        yield crossed.name.lower(), here & (ending == crossed)[:, None]
    yield "day", batch.days.T
