"""Response cutoffs adjusted for stage sizes or a mix of patients that differ from the plan."""

from collections.abc import Sequence

import numpy as np

from trialstats.early_phase.binomial import SLACK, above, mass, tails
from trialstats.early_phase.single_arm.design import MAX_SUBJECTS, SingleArmDesign, design_of
from trialstats.early_phase.single_arm.estimators import ResizedSecondStage
from trialstats.errors import InputError
from trialstats.results import Floats


def success_by_cutoff(first: Floats, second: Floats, futile: int) -> Floats:
    """From the laws of each stage's responses, the chance of success at every final cutoff."""
    return tails(np.convolve(first * (np.arange(len(first)) > futile), second))[1:].clip(max=1)


def final_cutoff(first: Floats, second: Floats, futile: int, alpha: float) -> int:
    """The lowest final cutoff, from `futile` up, that holds alpha.

    `first` and `second` are the null distributions of each stage's responses.
    """
    return max(futile, int((success_by_cutoff(first, second, futile) > alpha * SLACK).sum()))


def design_at_attained_sizes(
    design: SingleArmDesign, sizes: Sequence[int], null_rate: float, alpha: float
) -> SingleArmDesign:
    """The rule that holds alpha at sizes that were chosen without regard to the responses.

    Any design may end at another size. Simon's may also have another first stage.
    """
    if tuple(sizes) == design.subjects and holds_alpha(design, null_rate, alpha):
        return design
    if sizes[-1] > MAX_SUBJECTS:
        raise InputError(f"attained_subjects: must be at most {MAX_SUBJECTS:,}.")
    if len(sizes) > 1 and sizes[-2] >= sizes[-1]:
        raise InputError(
            f"attained_subjects: are cumulative, so {sizes[-1]} must be above {sizes[-2]}."
        )
    if design.is_simon and len(sizes) == 2:
        return _with_both_stages_moved(design, sizes[0], sizes[1], null_rate, alpha)
    return _with_the_end_moved(design, sizes, null_rate, alpha)


def holds_alpha(design: SingleArmDesign, null_rate: float, alpha: float) -> bool:
    """Whether the design's exact type I error is at most alpha."""
    return design.endings(null_rate).success_probability <= alpha * SLACK


def design_at_conditional_error(
    design: SingleArmDesign, first_responses: int, total: int, null_rate: float
) -> SingleArmDesign:
    """Simon's rule at another final size, with the error that its first stage's responses left.

    Koyama and Chen (2008). The size may follow those responses.
    """
    first = design.subjects[0]
    needed = ResizedSecondStage(design, first_responses, 0, total - first).needed(null_rate)
    cutoffs = (design.futility_responses[0], first_responses + needed - 1)
    # Not validated, since the final cutoff may be one that no result can pass.
    return SingleArmDesign.model_construct(subjects=(first, total), futility_responses=cutoffs)


def _with_both_stages_moved(
    design: SingleArmDesign, first: int, total: int, null_rate: float, alpha: float
) -> SingleArmDesign:
    """The rule that stops early about as often as planned, and holds alpha."""
    planned = above(design.futility_responses[0], design.subjects[0], null_rate)
    distances = np.abs(above(np.arange(first), first, null_rate) - planned)
    futile = int(np.argmax(distances <= distances.min() + 1e-13 * planned))
    final = final_cutoff(mass(first, null_rate), mass(total - first, null_rate), futile, alpha)
    if final >= total:
        raise _too_few(total)
    return SingleArmDesign(subjects=(first, total), futility_responses=(futile, final))


def _with_the_end_moved(
    design: SingleArmDesign, sizes: Sequence[int], null_rate: float, alpha: float
) -> SingleArmDesign:
    """The rule that keeps the earlier cutoffs, and ends with the lowest that holds alpha."""
    early = len(sizes) - 1
    if tuple(sizes[:early]) != design.subjects[:early] or len(sizes) > len(design.subjects):
        raise InputError(
            "attained_subjects: only the last size can differ, unless the rule is Simon's."
        )
    futility = design.futility_responses[:early]
    efficacy = design.efficacy_responses and design.efficacy_responses[:early]
    for last in range(max(futility, default=0), sizes[-1]):
        moved = design_of("attained_subjects", sizes, (*futility, last), efficacy)
        if holds_alpha(moved, null_rate, alpha):
            return moved
    raise _too_few(sizes[-1])


def _too_few(total: int) -> InputError:
    return InputError(f"attained_subjects: {total} are too few for any success to hold alpha.")
