"""The answers in which a design with [[looks]] differs from one with a list of counts."""

from collections.abc import Iterator, Mapping

from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.group_sequential import GroupSequentialDesign
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.triggered.table import TriggeredTable
from trialwatch.protocol.looks import ONLY_ENDPOINT


class TriggeredDesign(ByTriggers, GroupSequentialDesign):
    """A group sequential design whose analyses fall at whatever counts their triggers bring."""

    table_model = TriggeredTable
    table: TriggeredTable
    needs_table = "looks"

    @property
    def analysis_sets(self) -> Mapping[str, AnalysisSet]:
        endpoint = self.trigger_endpoint
        return {ONLY_ENDPOINT: AnalysisSet(endpoint.table.title or "Primary endpoint", endpoint)}

    def _conflicts(self) -> Iterator[Refusal]:
        yield from self._faults_of_triggers()
        yield from super()._conflicts()
