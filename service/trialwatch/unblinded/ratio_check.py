"""Whether treatment codes could have come from the protocol's ratio."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import bdtr, bdtrc

from trialstats.compare.summaries import shares
from trialstats.results import Floats
from trialwatch.blinded import protocols
from trialwatch.designs import design_of
from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import TreatmentCode
from trialwatch.protocol import Protocol
from trialwatch.unblinded.records import ClosedRecords

# The chances, under simple randomization, below which codes are remarked on, or not believed.
UNLIKELY = 1e-5
IMPOSSIBLE = 1e-10
_ALL_IN_ONE_ARM = 1e-4


def fits(
    records: ClosedRecords, book: CodeBook, arrived: Mapping[str, TreatmentCode], chance: float
) -> bool:
    """Return whether the new codes, and all the codes with them, have at least that chance.

    Any ratio that the protocol has had is allowed. Where ratios move or arms close, all that is
    asked is that the trial's codes are not all of one arm.
    """
    protocol, latest = protocols.current(records.tx)
    if design_of(protocol).assignment == "not randomized":
        return True
    versions = [protocols.version(records.tx, number) for number in range(1, latest + 1)]
    versions = [each for each in versions if len(each.arms) == len(protocol.arms)]
    ratios = shares([each.ratio for each in versions])
    together = {**book.codes, **arrived}
    fixed = _has_fixed_ratio(versions, together.values()) and not any(
        decision.dropped for decision in records.decisions()
    )
    new = [arrived[subject] for subject in book.missing(arrived)]
    if fixed and not believable(new, ratios, chance, fixed=True):
        return False
    if believable(together.values(), ratios, chance, fixed=fixed):
        return True
    # If the stored codes do not fit either, that was confirmed before.
    return not believable(book.codes.values(), ratios, chance, fixed=fixed)


def _has_fixed_ratio(versions: Sequence[Protocol], codes: Collection[TreatmentCode]) -> bool:
    always_fixed = all(design_of(each).assignment == "fixed ratio" for each in versions)
    # Periods in the codes tell of a ratio that another system changes.
    return always_fixed and len({code.period for code in codes}) <= 1


def believable(
    codes: Collection[TreatmentCode], ratios: Floats, chance: float, *, fixed: bool
) -> bool:
    """Return whether codes fit `ratios`, which has a row of the arms' shares for each."""
    total = len(codes)
    counts = np.bincount([code.arm for code in codes], minlength=ratios.shape[1])
    least = ratios.min(axis=0)
    most = ratios.max(axis=0)
    if counts.max() == total and most[counts.argmax()] ** total < _ALL_IN_ONE_ARM:
        return False
    if not (fixed and total):
        return True
    tails = np.minimum(bdtr(counts, total, least), bdtrc(counts - 1, total, most))
    return bool(tails.min() >= chance)
