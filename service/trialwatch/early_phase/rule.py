"""What monitoring asks of an early-phase design."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialstats.early_phase import binomial_interval
from trialstats.results import Flags, Integers
from trialwatch.protocol import Protocol
from trialwatch.protocol.early_refusals import counts_toxicities
from trialwatch.views.early_phase import ArmRate, StageDecision, StageResult


@dataclass(frozen=True)
class Evaluated:
    """Subjects with an outcome, in order of enrollment."""

    outcomes: Integers
    arms: Integers
    strata: NDArray[np.object_]

    def __len__(self) -> int:
        return len(self.outcomes)

    def __getitem__(self, part: slice) -> "Evaluated":
        return Evaluated(self.outcomes[part], self.arms[part], self.strata[part])

    @property
    def responses(self) -> int:
        return int(self.outcomes.sum())

    def by_arm(self, arms: int) -> tuple[list[int], list[int]]:
        """The subjects, and the responses."""
        responding = self.arms[self.outcomes == 1]
        subjects, responses = (
            np.bincount(each, minlength=arms) for each in (self.arms, responding)
        )
        return subjects.tolist(), responses.tolist()

    def stages(self, sizes: Sequence[int]) -> list["Evaluated"]:
        """Those begun so far, each by itself. `sizes` are cumulative."""
        spans = zip((0, *sizes), sizes, strict=False)
        return [self[start:end] for start, end in spans if start < len(self)]


@dataclass(frozen=True)
class Queue:
    """The subjects who have an outcome or await one, in order of enrollment."""

    evaluated: Evaluated
    known: Flags
    uncoded: int = 0  # outcomes that are not known to the rule, for lack of a treatment code

    def among(self, first: int) -> Evaluated:
        return self.evaluated[: int(self.known[:first].sum())]

    def has_no_gap(self) -> bool:
        """Whether nobody who awaits an outcome was enrolled before someone who has one."""
        return bool(self.known[: len(self.evaluated)].all())


@dataclass(frozen=True)
class Rule(ABC):
    """`sizes` are those of all the looks, taken or ahead. The last is the final one."""

    protocol: Protocol

    @abstractmethod
    def described(self) -> str: ...

    @abstractmethod
    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        """At a look."""

    def standing(self, queue: Queue, sizes: Sequence[int], taken: int) -> StageResult | None:
        """What the rule says on the latest data, after `taken` looks, if it says anything."""
        return None

    def _stage(
        self, data: Evaluated, decision: StageDecision, statement: str, **more: Any
    ) -> StageResult:
        arms, modeled = self.protocol.arms, more.pop("modeled", None)
        rates = [
            ArmRate(
                arm=arm,
                subjects=n,
                responses=x,
                interval=binomial_interval(subjects=n, responses=x).exact_interval if n else None,
                modeled=modeled and modeled[k],
            )
            for k, (arm, n, x) in enumerate(zip(arms, *data.by_arm(len(arms)), strict=True))
        ]
        given = {"decision": decision, "statement": statement, "rates": rates}
        return StageResult.model_validate({"counted": self._counted} | given | more)

    @property
    def _counted(self) -> str:
        return "toxicities" if counts_toxicities(self.protocol) else "responses"

    def _seen(self, data: Evaluated) -> str:
        one = {"responses": "response", "toxicities": "toxicity"}[self._counted]
        count = f"{data.responses} {one if data.responses == 1 else self._counted}"
        return f"{count} in {len(data)} subject{'s' * (len(data) != 1)}"
