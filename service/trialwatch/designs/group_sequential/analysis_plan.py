"""The analysis plan: the hypotheses, and the procedure that tests them across the looks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import LookTiming
from trialwatch.designs.group_sequential.look_statistics import CumulativeStatistics
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints import Endpoint
from trialwatch.protocol import Protocol
from trialwatch.views.looks import Look


@dataclass(frozen=True)
class AnalysisPlan:
    """All that an analysis needs beside its data. A group sequential design makes it."""

    protocol: Protocol
    table: GroupSequentialTable
    endpoint: Endpoint  # the hypotheses share it
    hypotheses: Sequence[Hypothesis]
    procedure: GroupSequentialTest
    statistics: CumulativeStatistics
    # The design's own methods of these names.
    timing_of: Callable[[Look], LookTiming]
    planned_timings: Callable[[], list[LookTiming]]
    timings_ahead: Callable[[Sequence[Look], int], list[LookTiming]]

    @property
    def tests_harm_apart(self) -> bool:
        """Whether harm has a test of its own, against no difference."""
        return bool(self.table.harm and self.endpoint.tests_harm_apart)
