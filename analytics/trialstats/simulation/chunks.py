"""A simulation divided into chunks, which any number of workers can run to the same result."""

from dataclasses import dataclass

import numpy as np

from trialstats.simulation.characteristics import figures_by_trial
from trialstats.simulation.inputs import SimulationInputs
from trialstats.simulation.running_sums import RunningSums, add_sums, sums_of
from trialstats.simulation.trials import SimulatedTrials

_BATCH_CELLS = 3 * 2**16  # trials times subjects; so few stay in the processor's cache
_MAX_BATCH_TRIALS = 1024
_BATCHES_PER_CHUNK = 8
_KEPT_BYTES = 2**24


@dataclass(frozen=True)
class SimulationChunk:
    """A part of a simulation. Its draws depend on the seed and its number, not on who runs it."""

    inputs: SimulationInputs
    seed: int
    number: int
    trials: int

    def sums(self) -> RunningSums:
        """Simulate the chunk's trials, a batch at a time, and sum their figures."""
        # Freeing one large block makes glibc keep, not unmap, what each batch frees: half the time.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        rng = np.random.default_rng([self.seed, self.number])

        def batch_sums(trials: int) -> RunningSums:
            batch = SimulatedTrials(self.inputs, trials, rng).run()
            return sums_of(figures_by_trial(batch))

        return add_sums(map(batch_sums, _part_sizes(self.trials, _batch_size(self.inputs))))


def chunks_of(inputs: SimulationInputs, trials: int, seed: int) -> list[SimulationChunk]:
    sizes = _part_sizes(trials, _BATCHES_PER_CHUNK * _batch_size(inputs))
    return [SimulationChunk(inputs, seed, number, size) for number, size in enumerate(sizes)]


def _batch_size(inputs: SimulationInputs) -> int:
    """The number of trials that are simulated at once."""
    return min(max(_BATCH_CELLS // inputs.max_subjects, 1), _MAX_BATCH_TRIALS)


def _part_sizes(total: int, largest: int) -> list[int]:
    """`total` cut into parts of `largest`, and one of what is left."""
    return [min(largest, total - done) for done in range(0, total, largest)]
