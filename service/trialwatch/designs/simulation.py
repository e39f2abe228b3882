"""A simulation's request, and the operating characteristics computed from its running sums."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from trialstats.results import or_none
from trialstats.simulation.chunks import SimulationChunk
from trialstats.simulation.running_sums import RunningSums, add_sums, mean_and_standard_error
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.views.forecast import Unit
from trialwatch.views.simulation import SimulatedArm, SimulatedLook, Simulation

ShowProgress = Callable[[Sequence[SimulationChunk]], Iterable[SimulationChunk]]
_MOST_SUBJECTS = 1_000_000


@dataclass(frozen=True)
class SimulationRequest:
    """The truth to simulate, and how much. The result does not depend on `workers`."""

    trials: int = 1
    seed: int = 0
    truth: Sequence[float] = ()  # the true estimates or rates; by default, the plan's
    null: bool = False  # no effect, or the margin's
    trend: float = 0
    workers: int = 1
    show_progress: ShowProgress = iter
    # The true estimates of hypotheses by name, which come before `truth` and `null`.
    effects: Mapping[str, float] = field(default_factory=dict)


def check_size(subjects: int) -> None:
    if subjects > _MOST_SUBJECTS:
        raise InputError(f"plan.subjects: at most {_MOST_SUBJECTS:,} can be simulated in a trial.")


def run_chunks(chunks: Sequence[SimulationChunk], request: SimulationRequest) -> RunningSums:
    """Return the sums of all the chunks, added in order whichever worker ran them."""
    with _running(chunks, min(request.workers, len(chunks))) as parts:
        return add_sums(part for _, part in zip(request.show_progress(chunks), parts, strict=True))


@contextmanager
def _running(chunks: Sequence[SimulationChunk], workers: int) -> Iterator[Iterator[RunningSums]]:
    if workers == 1:
        yield map(SimulationChunk.sums, chunks)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        yield pool.map(SimulationChunk.sums, chunks)
    finally:
        pool.shutdown(cancel_futures=True)


class SimulatedMean(NamedTuple):
    """A figure over the simulated trials. Both parts are None if no trial had it."""

    mean: float | None
    standard_error: float | None


def mean_of(
    sums: RunningSums, name: str, position: int | tuple[int, int] | None = None
) -> SimulatedMean:
    """Return a figure of whole trials, or that of one look, arm or hypothesis."""
    if name not in sums:
        return SimulatedMean(None, None)
    index = () if position is None else position
    means, errors = mean_and_standard_error(sums[name])
    return SimulatedMean(*or_none([float(means[index]), float(errors[index])]))


def simulation_view(
    protocol: Protocol,
    request: SimulationRequest,
    sums: RunningSums,
    arms: Sequence[SimulatedArm],
    unit: Unit,
    measure: str,
) -> Simulation:
    power = mean_of(sums, "power")
    type_one_error = mean_of(sums, "type_one_error")
    events = mean_of(sums, "expected_events")
    subjects = mean_of(sums, "expected_subjects")
    days = mean_of(sums, "expected_days")
    resized = mean_of(sums, "resized")
    short_of_target = mean_of(sums, "short_of_target")
    bias_of_best = mean_of(sums, "bias_of_best")
    return Simulation(
        trial=protocol.id,
        trials=request.trials,
        seed=request.seed,
        trend=request.trend,
        unit=unit,
        measure=measure,
        power=power.mean,
        power_standard_error=power.standard_error,
        type_one_error=type_one_error.mean,
        type_one_error_standard_error=type_one_error.standard_error,
        expected_events=events.mean,
        expected_events_standard_error=events.standard_error,
        expected_subjects=subjects.mean,
        expected_subjects_standard_error=subjects.standard_error,
        expected_days=days.mean,
        expected_days_standard_error=days.standard_error,
        resized=resized.mean or 0,
        resized_standard_error=resized.standard_error or 0,
        short_of_target=short_of_target.mean or 0,
        short_of_target_standard_error=short_of_target.standard_error or 0,
        bias_of_best=bias_of_best.mean,
        bias_of_best_standard_error=bias_of_best.standard_error,
        looks=tuple(
            simulated_look(sums, k, target) for k, target in enumerate(protocol.design.looks)
        ),
        arms=tuple(arms),
    )


def simulated_look(sums: RunningSums, position: int, target: int | None) -> SimulatedLook:
    efficacy = mean_of(sums, "efficacy", position)
    futility = mean_of(sums, "futility", position)
    harm = mean_of(sums, "harm", position)
    day = mean_of(sums, "day", position)
    return SimulatedLook(
        number=position + 1,
        target=target,
        efficacy=efficacy.mean,
        efficacy_standard_error=efficacy.standard_error,
        futility=futility.mean,
        futility_standard_error=futility.standard_error,
        harm=harm.mean,
        harm_standard_error=harm.standard_error,
        day=day.mean,
        day_standard_error=day.standard_error,
    )
