"""The components of a hierarchical endpoint: which may be one, and how each ranks the subjects."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd

from trialstats.arguments import suggestion
from trialstats.compare.hierarchical.pairs import RankedOutcome
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.hierarchy import HierarchicalTable

_KINDS = ("survival", "binary", "continuous", "ordinal")
_WHY_NOT = {
    "recurrent": (
        "two subjects' counts compare only over the follow-up that they share, which this test "
        "does not do. Send the first event as a survival endpoint, or the count over a fixed "
        "follow-up as a continuous one"
    ),
    "hierarchical": "list its outcomes in its place",
}


def refusals(
    table: HierarchicalTable, endpoints: Mapping[str, EndpointTable]
) -> Iterator[tuple[str, str]]:
    """Yield each key of the table that does not fit the protocol's other endpoints, and why."""
    usable = [name for name, each in endpoints.items() if each.kind in _KINDS]
    for name in table.outcomes:
        if name not in endpoints:
            hint = suggestion(name, usable) or f" Known: {', '.join(usable) or 'none'}."
            yield "outcomes", f"{name} is not an endpoint.{hint}"
        elif name not in usable:
            kind = endpoints[name].kind
            why = _WHY_NOT.get(kind, "it has no result for each subject")
            yield "outcomes", f"cannot have {name}, whose kind is {kind}: {why}."
    if not set(table.outcomes) <= set(usable):
        return
    components = {name: endpoints[name] for name in table.outcomes}
    timed = [name for name, each in components.items() if each.recorded_as == "event"]
    days = table.max_follow_up_days
    if not (days or timed):
        yield "max_follow_up_days", "is required, since no outcome has events for looks to count."
    for name, each in components.items():
        if days and (each.outcome_days or 0) > days:
            yield "max_follow_up_days", f"ends before {name} is due, on day {each.outcome_days}."
    if table.terminal and table.terminal not in timed:
        yield "terminal", "must be a survival endpoint."


def results_of(
    component: Endpoint, subjects: pd.DataFrame, cutoff: date, days: int | None
) -> pd.DataFrame:
    """Return each subject's `time` and `event` up to a day on study, or else their `outcome`."""
    analyzed = component.as_analyzed(component.data_in(subjects), cutoff).reindex(subjects.index)
    if component.unit != "event":
        return analyzed[["outcome"]]
    is_within = analyzed["time"] <= (days or np.inf)
    time = analyzed["time"].clip(upper=days)
    return pd.DataFrame({"time": time, "event": analyzed["event"].astype(bool) & is_within})


def ranked(component: Endpoint, results: pd.DataFrame) -> RankedOutcome:
    """Return those results as pairs are compared on them, in the component's own direction."""
    higher_is_better = component.table.higher_is_better
    if "outcome" in results:
        values = results["outcome"].to_numpy(float)
        return RankedOutcome.of_values(values, higher_is_better=higher_is_better)
    time = results["time"].to_numpy(float)
    event = results["event"].to_numpy(bool)
    return RankedOutcome.of_times(time, event, higher_is_better=higher_is_better)
