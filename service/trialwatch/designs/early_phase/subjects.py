"""The subjects of an early-phase trial as its rule takes them: in order of enrollment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialstats.results import Flags, Integers
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.early_phase.enrollment_order import BinaryInOrder, enrollment_order
from trialwatch.endpoints.outcomes.endpoint import has_outcome, left_without_outcome

_NO_CODE = -1


@dataclass(frozen=True)
class EvaluatedSubjects:
    """The subjects who have an outcome. A response is the outcome 1, which may be a toxicity."""

    outcomes: Integers
    arms: Integers
    strata: NDArray[np.object_]
    first_gap: int | None = None  # how many come before the first subject who awaits an outcome

    def __len__(self) -> int:
        return len(self.outcomes)

    def __getitem__(self, part: slice) -> "EvaluatedSubjects":
        start = part.indices(len(self))[0]
        gap = None if self.first_gap is None else max(self.first_gap - start, 0)
        return EvaluatedSubjects(self.outcomes[part], self.arms[part], self.strata[part], gap)

    @property
    def before_any_gap(self) -> int:
        """The number of subjects whose places no outcome that is awaited can change."""
        return len(self) if self.first_gap is None else min(self.first_gap, len(self))

    @property
    def responses(self) -> int:
        return int(self.outcomes.sum())

    def by_arm(self, arms: int) -> tuple[list[int], list[int]]:
        """Return each arm's subjects, and each arm's responses."""
        subjects = np.bincount(self.arms, minlength=arms)
        responses = np.bincount(self.arms[self.outcomes == 1], minlength=arms)
        return subjects.tolist(), responses.tolist()

    def stages(self, sizes: Sequence[int]) -> list["EvaluatedSubjects"]:
        """Return the stages begun so far, each by itself. `sizes` are cumulative."""
        spans = zip((0, *sizes), sizes, strict=False)
        return [self[start:end] for start, end in spans if start < len(self)]


@dataclass(frozen=True)
class EnrolledSubjects:
    """The subjects who have an outcome or await one. Those who were replaced are left out."""

    evaluated: EvaluatedSubjects
    is_evaluated: Flags
    uncoded: int = 0  # outcomes that are not known to the rule, for lack of a treatment code

    def evaluated_among(self, first: int) -> EvaluatedSubjects:
        return self.evaluated[: int(self.is_evaluated[:first].sum())]

    def has_no_gap(self) -> bool:
        """Return whether nobody who awaits an outcome was enrolled before someone who has one."""
        return self.evaluated.before_any_gap == len(self.evaluated)


@dataclass(frozen=True)
class SettledSubjects:
    """The subjects whose follow-up is over: those with an outcome, and dropouts without one."""

    left: Flags
    outcomes: Integers  # 0 for those who left
    arms: Integers  # negative for one who was replaced, and has no treatment code yet


def in_order(cut: DataCut, endpoint: BinaryInOrder) -> tuple[EnrolledSubjects, SettledSubjects]:
    """Return a cut's subjects as the rule counts them, and with those who left beside them.

    Those who await their outcome need no code yet. An outcome without a code counts as awaited.
    """
    enrolled = cut.subjects.iloc[enrollment_order(cut.subjects, cut.cutoff)]
    left = left_without_outcome(enrolled, cut.cutoff)
    subjects = endpoint.with_dropouts_counted(enrolled, cut.cutoff)
    with_outcome = has_outcome(subjects, cut.cutoff)
    replaced = left & ~with_outcome

    coded = cut.coded
    arm_by_subject = pd.Series(coded.arms, index=coded.subjects.index)
    arms = arm_by_subject.reindex(subjects.index, fill_value=_NO_CODE).to_numpy(np.int64)
    known = with_outcome & (arms != _NO_CODE)
    outcomes = (subjects["outcome"] == 1).to_numpy(np.int64)
    strata = subjects["stratum_name"].to_numpy()

    is_evaluated = known[~replaced]
    first_gap = None if is_evaluated.all() else int(is_evaluated.argmin())
    evaluated = EvaluatedSubjects(outcomes[known], arms[known], strata[known], first_gap)
    uncoded = int((with_outcome & ~known).sum())
    settled = known | replaced
    return (
        EnrolledSubjects(evaluated, is_evaluated, uncoded),
        SettledSubjects(left[settled], np.where(left, 0, outcomes)[settled], arms[settled]),
    )
