"""Trials reduced to running sums, so that memory does not grow with their number."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from trialstats.procedures.looks import Crossed
from trialstats.results import Floats
from trialstats.simulation.batch import Batch
from trialstats.simulation.setting import Setting

Sums = dict[str, Floats]  # by figure: the number of values, their sum, and that of their squares

_CELLS = 3 * 2**16  # trials times subjects in a batch, which then stays in the processor's cache
_BATCHES = 8  # in a share
_KEPT_BYTES = 2**24


@dataclass(frozen=True)
class Share:
    """A part of a simulation. Its draws depend on the seed and its place, not on who runs it."""

    setting: Setting
    seed: int
    number: int
    trials: int

    def sums(self) -> Sums:
        # Freeing one large block makes glibc keep, not unmap, what each batch frees: half the time.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
        rng, size = np.random.default_rng([self.seed, self.number]), _batch_size(self.setting)
        sizes = (min(size, self.trials - done) for done in range(0, self.trials, size))
        return added(summed(_by_trial(Batch(self.setting, each, rng).run())) for each in sizes)


def shares_of(setting: Setting, trials: int, seed: int) -> list[Share]:
    size = _BATCHES * _batch_size(setting)
    return [
        Share(setting, seed, number, min(size, trials - done))
        for number, done in enumerate(range(0, trials, size))
    ]


def added(parts: Iterable[Sums]) -> Sums:
    total: Sums = {}
    for part in parts:
        total = {name: total.get(name, 0) + sums for name, sums in part.items()}
    return total


def mean_and_error(sums: Floats) -> tuple[Floats, Floats]:
    """The Monte Carlo standard error. Both are NaN for a figure that no trial has."""
    count = np.where(sums[0] > 0, sums[0], np.nan)
    mean = sums[1] / count
    return mean, np.sqrt((sums[2] / count - mean**2).clip(min=0) / count)


def _batch_size(setting: Setting) -> int:
    return min(max(_CELLS // setting.most_subjects, 1), 1024)


def summed(figures: Iterable[tuple[str, np.ndarray]]) -> Sums:
    """Each has a row for each trial, and is NaN where a trial has no such figure."""
    sums = {}
    for name, values in figures:
        known = ~np.isnan(values)
        values = np.where(known, values, 0.0)
        sums[name] = np.stack([known.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)])
    return sums


def _by_trial(batch: Batch) -> Iterator[tuple[str, np.ndarray]]:
    setting, trials = batch.setting, np.arange(len(batch.running))
    rejected = (batch.crossed == Crossed.EFFICACY).any(axis=0)
    no_benefit = setting.sign * setting.world.effects + setting.margin <= 1e-12
    false = rejected[:, no_benefit].any(axis=1)
    if setting.procedure.sides == 2:
        harmed = (batch.crossed == Crossed.HARM).any(axis=0)
        false |= harmed[:, setting.sign * setting.world.effects >= -1e-12].any(axis=1)
    yield "power", rejected.any(axis=1)
    yield "type_one_error", np.where(no_benefit.any(), false, np.nan)
    yield "short_of_target", batch.short
    yield "resized", batch.targets[:, -1] != setting.looks[-1]

    end = batch.evidence(trials, batch.cutoff)
    by_arm = end.by_arm(end.entered)
    subjects = by_arm.sum(axis=1)
    yield "expected_events", batch.events
    yield "expected_subjects", subjects
    yield "expected_days", np.where(batch.events > 0, batch.cutoff, np.nan)
    yield "share", by_arm / np.where(subjects > 0, subjects, np.nan)[:, None]
    yield "rejected", rejected

    last = len(setting.looks) - 1 - (batch.counts[::-1] > 0).argmax(axis=0)
    errors, here = (
        batch.estimates - setting.world.effects,
        np.arange(len(setting.looks)) == last[:, None],
    )
    best = np.nan_to_num(batch.z[last, trials], nan=-np.inf).argmax(axis=1)
    yield "bias", errors
    yield "bias_of_best", errors[trials, best]
    ending = np.where(batch.crossed[last, trials] > 0, batch.crossed[last, trials], 9).min(axis=1)
    for crossed in (Crossed.EFFICACY, Crossed.FUTILITY, Crossed.HARM):
        yield crossed.name.lower(), here & (ending == crossed)[:, None]
    yield "day", batch.days.T
