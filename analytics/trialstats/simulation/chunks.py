"""A simulation divided into chunks, which any number of workers can run to the same result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trialstats.simulation.characteristics import Figures, figures_by_trial
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.running_sums import RunningSums, add_sums, sums_of
from trialstats.simulation.trials import SimulatedTrials

_BATCH_CELLS = 3 * 2**16  # trials times subjects; so few stay in the processor's cache
_MAX_BATCH_TRIALS = 1024
_BATCHES_PER_CHUNK = 8
_KEPT_BYTES = 2**24

# Simulates so many trials with a generator, and gives their figures.
BatchFigures = Callable[[int, np.random.Generator], Figures]


@dataclass(frozen=True)
class SimulationChunk:
    """A part of a simulation. Its draws depend on the seed and its number, not on who runs it."""

    batch_figures: BatchFigures
    batch_size: int  # the number of trials that are simulated at once
    seed: int
    number: int
    trials: int

    def sums(self) -> RunningSums:
        """Simulate the chunk's trials, a batch at a time, and sum their figures."""
        # Freeing one large block makes glibc keep, not unmap, what each batch frees: half the time.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        rng = np.random.default_rng([self.seed, self.number])
        sizes = _part_sizes(self.trials, self.batch_size)
        return add_sums(sums_of(self.batch_figures(size, rng)) for size in sizes)


def chunks_of(inputs: SimulationInputs, trials: int, seed: int) -> list[SimulationChunk]:
    return divided(partial(_figures_of_batch, inputs), inputs.max_subjects, trials, seed)


def divided(
    batch_figures: BatchFigures, subjects: int, trials: int, seed: int
) -> list[SimulationChunk]:
    """The chunks of any simulation, whose trials each have that many subjects."""
    batch_size = min(max(_BATCH_CELLS // subjects, 1), _MAX_BATCH_TRIALS)
    sizes = _part_sizes(trials, _BATCHES_PER_CHUNK * batch_size)
    return [
        SimulationChunk(batch_figures, batch_size, seed, number, size)
        for number, size in enumerate(sizes)
    ]


def _figures_of_batch(inputs: SimulationInputs, trials: int, rng: np.random.Generator) -> Figures:
    return figures_by_trial(SimulatedTrials(inputs, trials, rng).run())


def _part_sizes(total: int, largest: int) -> list[int]:
    """`total` cut into parts of `largest`, and one of what is left."""
    return [min(largest, total - done) for done in range(0, total, largest)]
