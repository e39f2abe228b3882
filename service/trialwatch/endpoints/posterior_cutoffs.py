"""A Bayesian rule in an endpoint's `test`: its prior, and its cutoff at each analysis."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from trialstats.arguments import Probability
from trialstats.compare.posterior import BetaPrior
from trialwatch.protocol.skipped import SKIPPED, Skippable

NOT_WITH_HYPOTHESES = (
    "cannot go with [hypotheses]: a rule on the posterior probability holds no alpha, so it has "
    "none to share or to pass on."
)


def _as_list(cutoffs: object) -> object:
    return cutoffs if isinstance(cutoffs, list | tuple) else [cutoffs]


def _can_succeed(cutoffs: tuple[float | None, ...]) -> tuple[float | None, ...]:
    if cutoffs[-1] is None:
        raise ValueError(f'cannot end in "{SKIPPED}": the final analysis needs a cutoff')
    if any(cutoff is not None and cutoff < 0.5 for cutoff in cutoffs):
        raise ValueError("must be 0.5 or more: they are probabilities of benefit, not p-values")
    return cutoffs


_Cutoff = Annotated[Annotated[Probability, Field(ge=1e-8, le=1 - 1e-8)] | None, Skippable]
Cutoffs = Annotated[tuple[_Cutoff, ...], Field(min_length=1), BeforeValidator(_as_list)]
BetaPair = Annotated[BetaPrior, AfterValidator(tuple)]
EfficacyCutoffs = Annotated[Cutoffs, AfterValidator(_can_succeed)]


def efficacy_cutoff(cutoffs: Sequence[float | None], number: int, *, final: bool) -> float | None:
    """Return the cutoff of an analysis, which counts from 1."""
    return cutoffs[-1] if final else interim_cutoff(cutoffs[:-1] or cutoffs, number)


def interim_cutoff(cutoffs: Sequence[float | None], number: int) -> float | None:
    """Return an interim analysis's cutoff. The last stands for any analyses beyond the list."""
    return cutoffs[min(number, len(cutoffs)) - 1]


def cutoffs_in_words(cutoffs: Sequence[float | None]) -> str:
    return ", ".join(SKIPPED if each is None else f"{each:.8g}" for each in cutoffs)
