"""The figures of each simulated trial, whose means are a design's operating characteristics."""

from collections.abc import Iterator

import numpy as np

from trialstats.procedures.looks import Crossed
from trialstats.results import Flags, Floats, Integers
from trialstats.simulation.trials import SimulatedTrials

Figures = Iterator[tuple[str, np.ndarray]]


def figures_by_trial(batch: SimulatedTrials) -> Figures:
    """Each figure's name and its values, with a row for each trial and NaN where one has none."""
    rejected = (batch.crossed == Crossed.EFFICACY).any(axis=0)
    yield "power", rejected.any(axis=1)
    yield "type_one_error", _type_one_errors(batch, rejected)
    yield "short_of_target", batch.short_of_target
    yield "resized", batch.targets[:, -1] != batch.inputs.look_targets[-1]
    yield from _size_and_duration(batch)
    yield "rejected", rejected

    looks_after_last = (batch.counts[::-1] > 0).argmax(axis=0)
    last_look = len(batch.counts) - 1 - looks_after_last
    yield from _estimation_errors(batch, last_look)
    yield from _stops_by_look(batch, last_look)
    yield "day", batch.days.T


def _type_one_errors(batch: SimulatedTrials, rejected: Flags) -> Floats:
    """1 for a trial that rejected a true null hypothesis; NaN if every arm has a benefit."""
    inputs = batch.inputs
    benefits = inputs.benefit_sign * inputs.scenario.effects
    no_benefit = benefits + inputs.margin <= 1e-12
    if inputs.scenario.features.effect_delay:  # until then, the arms are alike
        no_benefit &= inputs.margin <= 1e-12
    false_claim = rejected[:, no_benefit].any(axis=1)
    if inputs.procedure.sides == 2:
        found_harmful = (batch.crossed == Crossed.HARM).any(axis=0)
        harmless = benefits >= -1e-12
        false_claim |= found_harmful[:, harmless].any(axis=1)
    return np.where(no_benefit.any(), false_claim, np.nan)


def _size_and_duration(batch: SimulatedTrials) -> Figures:
    """The count, the subjects, the day and the arms' shares of subjects at a trial's last look."""
    end = batch.data_cut(batch.all_rows, batch.cutoff)
    by_arm = end.count_by_arm(end.entered)
    subjects = by_arm.sum(axis=1)
    yield "expected_events", batch.last_count
    yield "expected_subjects", subjects
    yield "expected_days", np.where(batch.last_count > 0, batch.cutoff, np.nan)
    yield "share", by_arm / np.where(subjects > 0, subjects, np.nan)[:, None]


def _estimation_errors(batch: SimulatedTrials, last_look: Integers) -> Figures:
    """The error in each arm's estimate, and in that of the arm that leads at the last look."""
    errors = batch.estimates - batch.inputs.true_estimates
    last_z = batch.z[last_look, batch.all_rows]
    best_arm = np.nan_to_num(last_z, nan=-np.inf).argmax(axis=1)
    yield "bias", errors
    yield "bias_of_best", errors[batch.all_rows, best_arm]


def _stops_by_look(batch: SimulatedTrials, last_look: Integers) -> Figures:
    """For each boundary, by trial and look, whether the trial ended there by crossing it.

    Where arms cross different boundaries, the one that takes precedence counts.
    """
    is_last_look = np.arange(len(batch.counts)) == last_look[:, None]
    by_arm = batch.crossed[last_look, batch.all_rows]
    after_all_boundaries = max(Crossed) + 1
    reason = np.where(by_arm == Crossed.NONE, after_all_boundaries, by_arm).min(axis=1)
    for boundary in (Crossed.EFFICACY, Crossed.FUTILITY, Crossed.HARM):
        yield boundary.name.lower(), is_last_look & (reason == boundary)[:, None]
