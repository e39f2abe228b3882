"""The [design] and [hypotheses] tables of a trial with several hypotheses."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from trialstats.arguments import Count, Number, Proportion
from trialwatch.designs.group_sequential.boundary_table import BoundaryTable
from trialwatch.designs.spending_time import Spending
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.protocol.design import DesignTable
from trialwatch.protocol.hypotheses import HypothesisTable

_NOT_WITH_HYPOTHESES = {
    "combination": "we have no combination test that holds its level over a graph",
    "select_best": "choosing an arm by its results would bias the other hypotheses' tests",
    "sides": "their alphas are one-sided, so give half of a two-sided one",
    "binding": "futility never binds in a graph, and frees no alpha",
    "futility": "state it in the table of the hypothesis that it is for",
    "harm": "state it in the table of the hypothesis that it is for",
    "planned": "state it in the table of each hypothesis",
    "looks": "give each analysis a [[looks]] table",
    "looks_taken": "the graph needs the earlier results. Send an extract, and they are taken here",
}


def _spending_or_stated(bounds: Any) -> Any:
    if isinstance(bounds, Mapping) and bounds.get("family", "fixed") == "fixed":
        return StatedBounds.model_validate(bounds)
    if bounds is None:
        return None
    family = BoundaryTable.model_validate(bounds)
    if not family.spends:
        raise ValueError(
            f"{family.family} does not say how to spend alpha that is passed on. Give a spending "
            "family, such as spending-obrien-fleming, or the interim bounds as nominal_p"
        )
    return family


Efficacy = Annotated[BoundaryTable | StatedBounds | None, BeforeValidator(_spending_or_stated)]
OneSidedAlpha = Annotated[Number, Field(ge=0, lt=0.5)]


class GraphHypothesisTable(HypothesisTable):
    """A hypothesis with its alpha, its looks and its bounds."""

    alpha: OneSidedAlpha | None = None  # held at the start
    planned: Count | None = None  # its events, or subjects with an outcome, at its final look
    efficacy: Efficacy = None
    passes_to: Mapping[str, Proportion] = {}
    looks: Annotated[tuple[Count, ...], Field(min_length=1)] | None = None
    spending: Spending | None = None
    planned_at_looks: tuple[Count, ...] | None = None  # where its triggers do not say
    futility: StatedBounds | None = None
    harm: StatedBounds | None = None

    @field_validator("looks", "planned_at_looks")
    @classmethod
    def _increase(cls, values: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if any(later <= earlier for earlier, later in pairwise(values or ())):
            raise ValueError("must each be above the one before")
        return values


class GraphTable(DesignTable):
    """What holds for all the hypotheses. `efficacy` and `spending` are their defaults."""

    kind: Literal["group-sequential"] = "group-sequential"
    looks: tuple[()] = ()
    alpha: Annotated[OneSidedAlpha, Field(gt=0)] | None = None  # the most that they may sum to
    efficacy: Efficacy = None
    spending: Spending = "information"
    sequence: tuple[str, ...] = ()  # each passes all of its alpha to the next
    look_back: bool = True
    stop_needs: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _has_no_key_of_one_endpoint(cls, table: Any) -> Any:
        for key, why in _NOT_WITH_HYPOTHESES.items():
            if isinstance(table, Mapping) and table.get(key):
                raise ValueError(f"{key} cannot go with [hypotheses]: {why}")
        return table
