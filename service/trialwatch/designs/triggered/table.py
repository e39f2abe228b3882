"""The [design] table of a trial with one endpoint and [[looks]]."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationInfo, model_validator

from trialstats.arguments import Count
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.spending_time import Spending, expected_counts
from trialwatch.designs.triggers import triggers_after
from trialwatch.protocol.looks import MOST_LOOKS, ONLY_ENDPOINT, LookTable
from trialwatch.protocol.plan import PlanTable


class TriggeredTable(GroupSequentialTable):
    """Its `looks` are not stated: they are the counts that are expected at the analyses."""

    planned: Count | None = None  # the maximum, by default the events of the last analysis
    spending: Spending = "information"
    planned_at_looks: tuple[Count, ...] | None = None  # where the triggers do not say

    @model_validator(mode="before")
    @classmethod
    def _with_expected_counts(cls, table: Any, known: ValidationInfo) -> Any:
        context = known.context or {}
        if not isinstance(table, Mapping) or context.get("is_stored", True):
            return table
        if "looks" in table:
            raise ValueError("looks cannot go with [[looks]]. State the maximum as planned")
        entries = context["looks"]
        if not entries:  # they are faulty, and are reported
            return {**table, "looks": [1]}
        return {**table, "looks": _expected_counts(table, entries, context["plan"] or PlanTable())}


def _expected_counts(
    table: Mapping[str, Any], entries: Sequence[LookTable], plan: PlanTable
) -> Any:
    ahead = triggers_after(entries, None, plan.ends_on)[:MOST_LOOKS]
    stated = [trigger.events.get(ONLY_ENDPOINT) for trigger in ahead]
    listed = table.get("planned_at_looks")
    planned = table.get("planned", stated[-1])
    if listed is not None:
        if not isinstance(listed, list) or len(listed) != len(ahead):
            raise ValueError(
                f"planned_at_looks must have a count for each of {len(ahead)} analyses"
            )
        if "planned" in table and listed[-1] != planned:
            raise ValueError("planned_at_looks must end at planned")
        return listed
    if planned is None:
        raise ValueError("planned is required: the events, or outcomes, of the final analysis")
    if type(planned) is not int or planned < len(ahead):
        raise ValueError("planned must be a whole number, and at least that of the analyses")
    if any(count >= planned for count in stated[:-1] if count):
        raise ValueError("planned is reached by the trigger of an analysis before the last")
    return expected_counts([*stated[:-1], planned], 0, planned)
