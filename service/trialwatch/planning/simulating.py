"""A protocol's operating characteristics."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from trialstats.results import or_none
from trialstats.simulation.figures import Share, Sums, added, mean_and_error, shares_of
from trialwatch.endpoints import endpoint_of
from trialwatch.planning.setting import setting_of
from trialwatch.protocol import Protocol
from trialwatch.views.simulation import SimulatedArm, SimulatedLook, Simulation

Track = Callable[[Sequence[Share]], Iterable[Share]]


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
    shares = shares_of(setting, trials, seed)
    with _running(shares, min(workers, len(shares))) as parts:
        sums = added(part for _, part in zip(track(shares), parts, strict=True))

    def figures(*names: str, at: int | tuple[()] = ()) -> dict[str, float | None]:
        pairs = {
            name: or_none(float(each[at]) for each in mean_and_error(sums[name])) for name in names
        }
        errors = {f"{name}_standard_error": error for name, (_, error) in pairs.items()}
        return {name: mean for name, (mean, _) in pairs.items()} | errors

    truths = [*(estimates or [endpoint.design_estimate or 0])] * len(protocol.arms)
    arms: list[dict[str, Any]] = [{"arm": protocol.arms[0]} | figures("share", at=0)]
    for k, arm in enumerate(protocol.arms[1:]):
        own = figures("share", at=k + 1) | figures("rejected", "bias", at=k)
        arms.append({"arm": arm, "effect": truths[k]} | own)
    looks = [
        {"number": k + 1, "target": target} | figures("efficacy", "futility", "harm", "day", at=k)
        for k, target in enumerate(setting.looks)
    ]
    whole = figures(*(name for name, each in sums.items() if each.ndim == 1))
    return Simulation.model_validate(
        {"trial": protocol.id, "trials": trials, "seed": seed, "trend": trend}
        | {"unit": endpoint.unit, "measure": endpoint.measure}
        | {"arms": map(SimulatedArm.model_validate, arms)}
        | {"looks": map(SimulatedLook.model_validate, looks)}
        | whole
    )


@contextmanager
def _running(shares: Sequence[Share], workers: int) -> Iterator[Iterator[Sums]]:
    if workers == 1:
        yield map(Share.sums, shares)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        yield pool.map(Share.sums, shares)
    finally:
        pool.shutdown(cancel_futures=True)
