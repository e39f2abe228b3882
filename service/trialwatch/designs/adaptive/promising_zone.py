"""The promising zone design: the size may grow at the last interim look (Mehta and Pocock 2011)."""

import math
from collections.abc import Iterator

from trialstats.adaptive.zones import checked_zone_rule
from trialstats.procedures.promising_zone import PromisingZoneTest
from trialwatch.designs.adaptive.design import KEEPS_CONDITIONAL_ERROR, AdaptiveDesign
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.refusals import Refusal, from_calculator
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol


class PromisingZoneDesign(AdaptiveDesign):
    """Two arms, with a final target that the conditional power may raise."""

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        unblinds = protocol.reestimation is not None and protocol.reestimation.unblinds
        return unblinds and isinstance(protocol.design, GroupSequentialTable)

    @property
    def decision_look(self) -> int:
        return len(self.table.looks) - 1

    def _procedure(self) -> PromisingZoneTest:
        table = self.protocol.reestimation
        assert table and table.max_size and table.power  # an unblinded method requires them
        return PromisingZoneTest(
            **self._procedure_arguments(),
            look_count=len(self.table.looks),
            max_size=table.max_size,
            target_power=table.power,
            final_test=table.test,
            min_conditional_power=table.min_conditional_power,
        )

    def _test_in_words(self) -> Iterator[str]:
        final_test = self._procedure().final_test
        yield f"The size may grow in the promising zone, with the {final_test} final test."
        yield KEEPS_CONDITIONAL_ERROR

    def _unsolvable(self) -> Iterator[Refusal]:
        of_bounds = [*super()._unsolvable()]
        yield from of_bounds or self._unsolvable_zones()

    def _unsolvable_zones(self) -> Iterator[Refusal]:
        *interim, final = self._timings_so_far()
        try:
            rule = self._procedure().zone_rule(interim, final)
            if not 0 < rule.final_bound < math.inf:
                raise InputError("method: needs a final bound above 0.")
            checked_zone_rule(rule)
        except InputError as error:
            yield from_calculator("reestimation", error)
