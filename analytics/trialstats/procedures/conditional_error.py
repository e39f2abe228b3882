"""The base class of the tests whose final bound depends on the last interim look.

Each fixes what the z of the data after that look must be, so the type I error holds at any size
(Proschan and Hunsberger 1995). That is then shown as a bound on the z of both parts pooled.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.zones import pooled_z
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.inverse_normal import stagewise_z
from trialstats.procedures.looks import BoundaryDecision, LookStatistics, LookTiming
from trialstats.results import Floats


@dataclass(frozen=True)
class ConditionalErrorTest(GroupSequentialTest, ABC):
    """A group sequential test whose final bound preserves the conditional type I error.

    A final look with no interim look before it is tested without any adaptation.
    """

    @abstractmethod
    def required_z(
        self, interims: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        """The z that the data after the last interim look must reach, for the test to reject."""

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        decision = super().decide(taken, ahead)
        if not self._is_adapted_final(taken, ahead):
            return decision
        *interims, final = taken
        z = final.z
        if self.uses_stage_z:
            z = self._pooled(interims[-1], final, stagewise_z([final])[:, 0])
        bound = self._pooled(interims[-1], final, self.required_z(interims, final))
        return replace(decision, z=z, efficacy=bound)

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        if not taken or len(ahead) != 1:
            return super().projected_efficacy(taken, ahead)
        final = ahead[0]
        return self._pooled(taken[-1], final, self.required_z(taken, final)).T

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return not self.uses_stage_z and not self._is_adapted_final(taken, ahead)

    def _is_adapted_final(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        """Whether the last look taken is a final one whose bound depends on an interim result."""
        return len(taken) > 1 and not ahead

    def _pooled(
        self, interim: LookStatistics, final: LookStatistics | LookTiming, later_z: Floats
    ) -> Floats:
        """The z of all the data, if those after the interim look have `later_z`."""
        first_size, second_size = self._stage_sizes(interim, final)
        return np.asarray(pooled_z(np.nan_to_num(interim.z), later_z, first_size, second_size))

    def _stage_sizes(
        self, interim: LookStatistics, final: LookStatistics | LookTiming
    ) -> tuple[Floats | float, Floats | float]:
        """The sizes of the data up to the interim look, and of those after it."""
        return interim.timing.count, timing_of(final).count - interim.timing.count


def timing_of(look: LookStatistics | LookTiming) -> LookTiming:
    """The timing of a look, whether it has been taken or is still ahead."""
    return look.timing if isinstance(look, LookStatistics) else look
