"""A protocol's operating characteristics."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from trialstats.results import or_none
from trialstats.simulation.chunks import SimulationChunk, chunks_of
from trialstats.simulation.running_sums import RunningSums, add_sums, mean_and_standard_error
from trialwatch.early_phase import Rule
from trialwatch.endpoints import endpoint_of
from trialwatch.planning.early_simulation import EarlyTrials
from trialwatch.planning.setting import setting_of
from trialwatch.protocol import Protocol
from trialwatch.views.simulation import Simulation

Track = Callable[[Sequence[SimulationChunk]], Iterable[SimulationChunk]]
_AT_ONCE = 2000


def simulate(
    protocol: Protocol,
    trials: int,
    seed: int = 0,
    estimates: Sequence[float] = (),
    trend: float = 0,
    workers: int = 1,
    track: Track = iter,
) -> Simulation:
    """The result depends on the seed, and not on the number of workers."""
    endpoint, setting = endpoint_of(protocol), setting_of(protocol, estimates, trend)
    shares = chunks_of(setting, trials, seed)
    with _running(shares, min(workers, len(shares))) as parts:
        sums = add_sums(part for _, part in zip(track(shares), parts, strict=True))

    truths = [*(estimates or [endpoint.design_estimate or 0])] * len(protocol.arms)
    arms = [{"arm": protocol.arms[0]} | _figures(sums, "share", at=0)]
    for k, arm in enumerate(protocol.arms[1:]):
        own = _figures(sums, "share", at=k + 1) | _figures(sums, "rejected", "bias", at=k)
        arms.append({"arm": arm, "effect": truths[k]} | own)
    return _view(
        protocol, sums, arms, trials=trials, seed=seed, trend=trend, measure=endpoint.measure
    )


def simulate_rule(rule: Rule, trials: int, seed: int, rates: Sequence[float]) -> Simulation:
    """An early-phase design, at each arm's true rate. It has no calendar."""
    source = EarlyTrials(rule, rates, seed)
    sums = add_sums(
        source.sums(min(_AT_ONCE, trials - done)) for done in range(0, trials, _AT_ONCE)
    )
    arms = [
        {"arm": arm, "effect": rates[k]} | _figures(sums, "share", "selected", "bias", at=k)
        for k, arm in enumerate(rule.protocol.arms)
    ]
    return _view(rule.protocol, sums, arms, trials=trials, seed=seed, trend=0, measure="rate")


def _view(
    protocol: Protocol, sums: RunningSums, arms: list[dict[str, Any]], **asked: Any
) -> Simulation:
    by_look = [name for name in ("efficacy", "futility", "harm", "day") if name in sums]
    looks = [
        {"number": k + 1, "target": target} | _figures(sums, *by_look, at=k)
        for k, target in enumerate(protocol.design.looks)
    ]
    whole = _figures(sums, *(name for name, each in sums.items() if each.ndim == 1))
    about = {"trial": protocol.id, "unit": endpoint_of(protocol).unit, "arms": arms, "looks": looks}
    return Simulation.model_validate(about | asked | whole)


def _figures(sums: RunningSums, *names: str, at: int | tuple[()] = ()) -> dict[str, Any]:
    pairs = {
        name: or_none(float(x[at]) for x in mean_and_standard_error(sums[name])) for name in names
    }
    errors = {f"{name}_standard_error": error for name, (_, error) in pairs.items()}
    return {name: mean for name, (mean, _) in pairs.items()} | errors


@contextmanager
def _running(shares: Sequence[SimulationChunk], workers: int) -> Iterator[Iterator[RunningSums]]:
    if workers == 1:
        yield map(SimulationChunk.sums, shares)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        yield pool.map(SimulationChunk.sums, shares)
    finally:
        pool.shutdown(cancel_futures=True)
