"""A hierarchical endpoint in a simulation: its model, and what is to be said of it."""

import re
from collections.abc import Iterator, Sequence

from trialstats.simulation.joint.scenario import HierarchyModel
from trialwatch.endpoints.hierarchical import Hierarchical
from trialwatch.protocol.text import folded

_DEATH = re.compile(r"os|overallsurvival|(allcause|cv|cardiovascular)?(deaths?|mortality)")


def model_of(hierarchy: Hierarchical, drawn: Sequence[str | None]) -> HierarchyModel:
    """Return its model, given the names of the endpoints that are drawn."""
    terminal = _terminal(hierarchy)
    return HierarchyModel(
        components=tuple(map(drawn.index, hierarchy.table.outcomes)),
        fixed_days=hierarchy.table.max_follow_up_days,
        terminal=None if terminal is None else drawn.index(terminal),
    )


def in_words(hierarchy: Hierarchical) -> Iterator[str]:
    """Yield what a reader must know of how it is drawn."""
    name = hierarchy.name
    yield f"The true win ratio of {name} follows from its outcomes, and is itself simulated."
    if len(hierarchy.components) == 1:
        return
    if terminal := _terminal(hierarchy):
        yield f"An event of {terminal} ends the follow-up of its other outcomes."
    elif any(each.unit == "event" for each in hierarchy.components):
        yield f"No outcome ends the others' follow-up: {hierarchy.key}.terminal is not stated."


def _terminal(hierarchy: Hierarchical) -> str | None:
    """Return the outcome that is death: as stated, or else the first that is called so."""
    if hierarchy.table.terminal:
        return hierarchy.table.terminal
    for each in hierarchy.components:
        if each.unit == "event" and _DEATH.fullmatch(folded(each.name or "")):
            return each.name
    return None
