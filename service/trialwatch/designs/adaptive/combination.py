"""The combination test: each stage's z, joined by a function that was fixed in advance."""

from collections.abc import Iterator
from datetime import date

from scipy.special import ndtr

from trialstats.adaptive.error_functions import ConditionalErrorFunction
from trialstats.procedures.closed_combination import ClosedFisherTest, ClosedInverseNormalTest
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.inverse_normal import InverseNormalTest
from trialstats.procedures.looks import LookSchedule
from trialstats.procedures.two_stage import TwoStageTest
from trialwatch.designs.adaptive.design import KEEPS_CONDITIONAL_ERROR
from trialwatch.designs.adaptive.stagewise import NO_EARLY_REJECTION, StagewiseDesign
from trialwatch.designs.group_sequential.bounds import DesignBounds
from trialwatch.designs.group_sequential.description import MULTIPLICITY_AUTHORS
from trialwatch.designs.group_sequential.table import Combination, GroupSequentialTable
from trialwatch.designs.refusals import Refusal
from trialwatch.protocol import Protocol
from trialwatch.views.allocation import IssuedUpdate


class CombinationDesign(StagewiseDesign):
    """A combination test, which with several arms is a closed one."""

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        if not isinstance(protocol.design, GroupSequentialTable):
            return False
        # Ratios that follow the outcomes need weights that do not, whatever the table says.
        has_outcomes = all(endpoint.recorded_as != "event" for endpoint in protocol.endpoint_tables)
        return bool(protocol.design.combination or (protocol.randomization and has_outcomes))

    @property
    def combination(self) -> Combination:
        return self.table.combination or "inverse-normal"

    def update_may_apply(self, update: IssuedUpdate, cutoff: date, today: date) -> bool:
        # One that falls between two stages came too late for any subject of the first.
        randomization = self.protocol.randomization
        made_at_looks = randomization is not None and randomization.update_every is None
        return not (made_at_looks and cutoff < update.made_on <= today)

    def _procedure(self) -> GroupSequentialTest:
        arguments = self._procedure_arguments()
        if len(self.hypotheses) > 1 and self.multiplicity != "none":
            closed = ClosedFisherTest if self.combination == "fisher" else ClosedInverseNormalTest
            return closed(
                **arguments, intersection=self.multiplicity, allocation_ratio=self._allocation_ratio
            )
        if self.combination == "inverse-normal":
            return InverseNormalTest(**arguments)
        return TwoStageTest(
            **arguments, error_function=self._error_function(), alpha=self.table.alpha
        )

    def _error_function(self) -> ConditionalErrorFunction:
        """Return the function whose first stage stops where the planned bounds say."""
        table = self.table
        bounds = DesignBounds(table)(LookSchedule(table.looks, (1, 2)))
        efficacy_p = None if self.combination == "circular" else float(ndtr(-bounds.efficacy[0]))
        futility_p = float(ndtr(-bounds.futility[0])) if table.binding else None
        return ConditionalErrorFunction.solve(
            self.combination, table.alpha, efficacy_p, futility_p, table.timing[0]
        )

    def _test_in_words(self) -> Iterator[str]:
        yield f"The stages are joined by the {self.combination} combination test."
        if self._adjusts_for_arms:
            whose = MULTIPLICITY_AUTHORS[self.multiplicity]
            yield f"Alpha is family-wise, by a closed test with {whose} method."
        if self.combination != "inverse-normal":
            yield KEEPS_CONDITIONAL_ERROR

    def _conflicts_of_several_arms(self) -> Iterator[Refusal]:
        if self.combination in ("circular", "constant"):
            yield "design.combination", "must be inverse-normal or fisher, with several arms."
        if self.multiplicity == "none" and self.combination == "fisher":
            yield "design.multiplicity", "none needs the inverse-normal combination."
        yield from super()._conflicts_of_several_arms()
        if self.combination == "fisher" and self.table.stops_early:
            yield "design.efficacy", NO_EARLY_REJECTION
