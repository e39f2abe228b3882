"""A single-arm stopping rule, and the exact law of where it ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from trialstats.arguments import Count, Tally, Whole, problems
from trialstats.early_phase.binomial import mass
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Integers, Result

MAX_SUBJECTS = 2000
Size = Annotated[Count, Field(le=MAX_SUBJECTS)]
Decision = Literal["futility", "continue", "efficacy"]


@dataclass(frozen=True)
class Endings:
    """Every way to stop, from the least favorable to the most, with its chance.

    That is futility at each look in turn, the last look, and efficacy at ever earlier looks.
    """

    subjects: Integers
    responses: Integers
    success: Flags
    chances: Floats

    def chance(self, which: Flags) -> float:
        """The total probability of the endings that are marked."""
        return min(float(self.chances[which].sum()), 1.0)

    @property
    def success_probability(self) -> float:
        return self.chance(self.success) if self.chances[~self.success].any() else 1.0

    @property
    def expected_subjects(self) -> float:
        return float(self.chances @ self.subjects)

    @property
    def expected_rate(self) -> float:
        """The mean of the response rate that is observed at the stop."""
        return float(self.chances @ (self.responses / self.subjects))


class SingleArmDesign(Result):
    """All counts are cumulative, and by look.

    The trial stops for futility with at most `futility_responses` (-1 for never), and for efficacy
    with at least `efficacy_responses` (None for never). The last look has no efficacy entry:
    there, whatever is not futile is a success.
    """

    subjects: Annotated[tuple[Size, ...], Field(min_length=1, max_length=500)]
    futility_responses: tuple[Annotated[Whole, Field(ge=-1)], ...]
    efficacy_responses: tuple[Tally | None, ...] | None = None

    @model_validator(mode="after")
    def _fits_its_looks(self) -> Self:
        looks = len(self.subjects)
        efficacy = self.efficacy_responses
        if (np.diff(self.subjects) <= 0).any():
            raise ValueError("subjects are cumulative, and must be strictly increasing")
        if len(self.futility_responses) != looks:
            raise ValueError(f"futility_responses needs {looks} values, one for each look")
        if efficacy is not None and len(efficacy) != looks - 1:
            raise ValueError(f"efficacy_responses needs {looks - 1} values, none for the last look")
        stops = (efficacy or (None,) * (looks - 1)) + (None,)
        for size, futile, enough in zip(self.subjects, self.futility_responses, stops, strict=True):
            if futile >= size:
                raise ValueError(f"futility_responses {futile} must be below its {size} subjects")
            if enough is not None and not futile < enough <= size:
                raise ValueError(
                    f"efficacy_responses {enough} must be above futility_responses {futile}, "
                    f"and at most its {size} subjects"
                )
        return self

    def looks(self) -> Iterator[tuple[int, int, int]]:
        """For each look: its subjects, the most responses that fail and the fewest that succeed."""
        early = self.efficacy_responses or (None,) * (len(self.subjects) - 1)
        efficacy = (*early, self.futility_responses[-1] + 1)
        for size, futile, enough in zip(
            self.subjects, self.futility_responses, efficacy, strict=True
        ):
            yield size, futile, size + 1 if enough is None else enough

    @property
    def is_simon(self) -> bool:
        """Whether it has two stages and stops early only for futility."""
        return len(self.subjects) == 2 and self.efficacy_responses in (None, (None,))

    def decision(self, subjects: int, responses: int) -> Decision:
        """The rule's decision on these counts. Between looks it is to continue."""
        for size, futile, enough in self.looks():
            if size == subjects and not futile < responses < enough:
                return "futility" if responses <= futile else "efficacy"
        return "continue"

    def inevitable(self, subjects: int, responses: int) -> Literal["futility", "efficacy", "none"]:
        """The decision that every remaining path leads to, if there is one."""
        fewest = most = responses
        can_fail = can_succeed = False
        for size, futile, enough in self.looks():
            if size >= subjects and fewest <= most:
                most += size - subjects
                subjects = size
                can_fail = can_fail or fewest <= futile
                can_succeed = can_succeed or most >= enough
                fewest, most = max(fewest, futile + 1), min(most, enough - 1)
        if can_fail and can_succeed:
            return "none"
        return "futility" if can_fail else "efficacy"

    def endings(self, rate: float, subjects: int = 0, responses: int = 0) -> Endings:
        """Every way to stop and its chance at a true rate, from the counts so far.

        A look that is due now applies; earlier ones count as passed.
        """
        running = np.ones(1)  # the chance of going on with each total of responses, from `fewest`
        fewest = responses
        failures, successes = [], []
        for size, futile, enough in self.looks():
            if size < subjects or not len(running):
                continue
            running = np.convolve(running, mass(size - subjects, rate))
            subjects = size
            totals = fewest + np.arange(len(running))
            table = np.array([np.full(len(totals), size), totals, totals >= enough, running])
            failures.append(table[:, totals <= futile])
            successes.append(table[:, totals >= enough])
            running = running[(futile < totals) & (totals < enough)]
            fewest = max(fewest, futile + 1)
        sizes, counts, success, chances = np.hstack(failures + successes[::-1])
        return Endings(sizes.astype(np.int64), counts.astype(np.int64), success == 1, chances)


def design_of(
    name: str, sizes: Sequence[int], futility: Sequence[int], efficacy: Sequence[int | None] | None
) -> SingleArmDesign:
    """The design with these cutoffs. If there is none, the error blames the input `name`."""
    given = {"subjects": sizes, "futility_responses": futility, "efficacy_responses": efficacy}
    try:
        return SingleArmDesign.model_validate(given)
    except ValidationError as error:
        _, cause = next(problems(error, SingleArmDesign))
        raise InputError(f"{name}: {cause}") from None


AnyDesign = Annotated[
    SingleArmDesign,
    Field(
        description="subjects, futility_responses and perhaps efficacy_responses: cumulative "
        "lists by look."
    ),
]
