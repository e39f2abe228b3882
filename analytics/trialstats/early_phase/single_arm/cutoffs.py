"""Cutoffs for two stages whose sizes or patients are not as planned."""

import numpy as np

from trialstats.early_phase.binomial import SLACK, above, mass, tails
from trialstats.early_phase.single_arm.design import SingleArmDesign
from trialstats.errors import InputError
from trialstats.results import Floats


def success_by_cutoff(first: Floats, second: Floats, futile: int) -> Floats:
    """From the laws of each stage's responses, the chance of success at every final cutoff."""
    return tails(np.convolve(first * (np.arange(len(first)) > futile), second))[1:].clip(max=1)


def final_cutoff(first: Floats, second: Floats, futile: int, alpha: float) -> int:
    """The lowest, from `futile` up, that holds alpha under these laws."""
    return max(futile, int((success_by_cutoff(first, second, futile) > alpha * SLACK).sum()))


def as_attained(
    design: SingleArmDesign, first: int, total: int, null_rate: float, alpha: float
) -> SingleArmDesign:
    """The rule that stops early about as often as planned, and holds alpha at these sizes."""
    if not design.is_simon:
        raise InputError("attained_subjects: needs two stages, with no early stop for efficacy.")
    if first >= total:
        raise InputError(f"attained_subjects: are cumulative, so {total} must be above {first}.")
    planned = above(design.futility_responses[0], design.subjects[0], null_rate)
    distances = np.abs(above(np.arange(first), first, null_rate) - planned)
    futile = int(np.argmax(distances <= distances.min() + 1e-13 * planned))
    final = final_cutoff(mass(first, null_rate), mass(total - first, null_rate), futile, alpha)
    if final >= total:
        raise InputError(f"attained_subjects: {total} are too few for any success to hold alpha.")
    return SingleArmDesign(subjects=(first, total), futility_responses=(futile, final))
