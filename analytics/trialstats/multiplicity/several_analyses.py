"""The `sequential-graph-test` calculator."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BaseModel, Field
from scipy.special import ndtr

from trialstats.arguments import STRICT, Count, Positive, checked
from trialstats.errors import InputError
from trialstats.multiplicity.graph import Graph, Transitions, Weights
from trialstats.multiplicity.one_analysis import FamilyWiseAlpha
from trialstats.multiplicity.one_hypothesis import (
    DeclaredFinal,
    NominalPValues,
    PlannedInformation,
    PlannedMaximum,
    SpendingFamily,
    SpendingTime,
    bounds_of_looks,
    z_of_looks,
)
from trialstats.multiplicity.sequential_graph import (
    HypothesisHistory,
    TestedLooks,
    adjusted_p_values,
    run_graph_test,
    sequential_p_value_of,
)
from trialstats.multiplicity.spending import require_spending
from trialstats.results import Result
from trialstats.sequential.schedule import MAX_LOOKS, Bounds, require_length

# Above this level, some increments of O'Brien-Fleming spending shrink as the level grows.
_LARGEST_OBRIEN_FLEMING = 0.317


class SequentialHypothesis(BaseModel):
    """One hypothesis with its looks so far. Before its first look, its lists are empty."""

    model_config = STRICT

    name: Annotated[str, Field(min_length=1, max_length=200)]
    efficacy: SpendingFamily
    max_information: PlannedMaximum
    analyses: Annotated[
        Sequence[Annotated[Count, Field(le=MAX_LOOKS)]],
        Field(description="The trial's analyses, from 1, at which its looks fell."),
    ]
    information: Annotated[Sequence[Positive], Field(description="At each of its looks.")]
    p_values: NominalPValues
    final: DeclaredFinal = False
    spending_time: SpendingTime = None
    planned_information: PlannedInformation = None


class HypothesisDecision(Result):
    """`alpha`, `efficacy_z` and `nominal_p` are by analysis, and `last_nominal_p` by own look."""

    name: str
    rejected: bool
    rejected_at: int | None
    crossed_at: int | None
    alpha: Bounds
    efficacy_z: Bounds
    nominal_p: Bounds
    last_nominal_p: tuple[float, ...]
    sequential_p_value: float | None
    adjusted_p_value: float | None


class SequentialGraphTest(Result):
    """The hypotheses are in the graph's order."""

    hypotheses: tuple[HypothesisDecision, ...]


@checked
def sequential_graph_test(
    *,
    weights: Weights,
    transitions: Transitions,
    hypotheses: Annotated[
        Sequence[SequentialHypothesis], Field(description="In the order of weights.")
    ],
    alpha: FamilyWiseAlpha = 0.025,
    look_back: Annotated[
        bool, Field(description="Whether alpha that is passed on also applies to earlier looks.")
    ] = True,
) -> SequentialGraphTest:
    """Which of several hypotheses are rejected, and when, over a trial's interim analyses.

    Maurer and Bretz (2013). Each hypothesis spends the alpha that it holds by its own function,
    and when it receives more, all its bounds are solved again. It may start late, skip an analysis
    or end early. `crossed_at` is before `rejected_at` only by looking back, and adjusted p-values
    are given only with `look_back`.
    """
    graph = Graph.checked(weights, transitions)
    require_length("hypotheses", hypotheses, len(weights), "one for each of weights")
    tested = []
    for j, hypothesis in enumerate(hypotheses):
        try:
            if hypothesis.name in (earlier.name for earlier in hypotheses[:j]):
                raise InputError("name: is that of an earlier hypothesis.")
            tested.append(_tested_looks(hypothesis, alpha))
        except InputError as error:
            raise InputError(f"hypotheses, item {j + 1}.{error}") from None

    analyses = max(max(looks.analyses, default=0) for looks in tested)
    history = run_graph_test(graph, alpha, tested, analyses=analyses, look_back=look_back)
    sequential = [sequential_p_value_of(looks) for looks in tested]
    adjusted = adjusted_p_values(graph, sequential)
    return SequentialGraphTest(
        hypotheses=tuple(
            HypothesisDecision(
                name=hypotheses[j].name,
                rejected=each.rejected_at is not None,
                rejected_at=each.rejected_at,
                crossed_at=each.crossed_at,
                alpha=each.alpha,
                efficacy_z=each.efficacy_z,
                nominal_p=each.nominal_p,
                last_nominal_p=_last_nominal_p(tested[j], each),
                sequential_p_value=sequential[j],
                adjusted_p_value=adjusted[j] if look_back else None,
            )
            for j, each in enumerate(history.hypotheses)
        )
    )


def _tested_looks(hypothesis: SequentialHypothesis, alpha: float) -> TestedLooks:
    if hypothesis.efficacy.family == "spending-obrien-fleming" and alpha > _LARGEST_OBRIEN_FLEMING:
        raise InputError(
            "efficacy: spending-obrien-fleming holds the family-wise error only for an alpha of "
            f"up to {_LARGEST_OBRIEN_FLEMING}."
        )
    looks = len(hypothesis.information)
    require_length("analyses", hypothesis.analyses, looks, "one for each value of information")
    z = z_of_looks(hypothesis.p_values, looks)
    if not looks:
        require_spending(hypothesis.efficacy)
        return TestedLooks(None, (), ())
    bounds = bounds_of_looks(
        hypothesis.efficacy,
        hypothesis.information,
        hypothesis.max_information,
        hypothesis.final,
        hypothesis.spending_time,
        hypothesis.planned_information,
    )
    return TestedLooks(bounds, tuple(hypothesis.analyses), z)


def _last_nominal_p(looks: TestedLooks, history: HypothesisHistory) -> tuple[float, ...]:
    """The nominal bounds of all its looks, at the last alpha that it held."""
    if looks.bounds is None:
        return ()
    held = [level for level in history.alpha if level is not None]
    return tuple(ndtr(-looks.bounds.at(held[-1])).tolist())
