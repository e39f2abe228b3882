"""A two-arm trial that decides by the posterior probability of benefit."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from trialstats.procedures.looks import LookBounds, LookSchedule
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.own_scale.design import OwnScaleDesign
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.triggered import TriggeredDesign
from trialwatch.endpoints.bayesian.rules import PosteriorRule
from trialwatch.endpoints.posterior_cutoffs import cutoffs_in_words, efficacy_cutoff, interim_cutoff
from trialwatch.views.results import AnalysisMethod, ClosedLook, CriticalValues, OwnScaleBounds
from trialwatch.wording import NO_ALPHA_HELD, paragraph

_ROUNDING = 1e-10  # a probability that equals its cutoff does not cross it


@dataclass(frozen=True)
class CutoffBounds:
    """The cutoffs as normal quantiles. They do not depend on the counts, and spend no alpha."""

    efficacy: tuple[float | None, ...]
    futility: tuple[float | None, ...]  # of the interim analyses

    def __call__(self, schedule: LookSchedule) -> LookBounds:
        numbers = schedule.numbers
        cutoffs = [self.at(number, final=number == numbers[-1]) for number in numbers]
        return LookBounds(
            efficacy=np.array([ndtri(p + _ROUNDING) if p else math.inf for p, _ in cutoffs]),
            futility=np.array([ndtri(p - _ROUNDING) if p else -math.inf for _, p in cutoffs]),
            harm=np.full(len(numbers), -math.inf),
            cumulative_alpha=np.full(len(numbers), math.nan),
        )

    def at(self, number: int, *, final: bool) -> tuple[float | None, float | None]:
        """Return an analysis's cutoffs for efficacy and for futility."""
        futility = interim_cutoff(self.futility, number) if self.futility and not final else None
        return efficacy_cutoff(self.efficacy, number, final=final), futility


class PosteriorDesign(OwnScaleDesign):
    """It crosses for efficacy above one cutoff, and for futility below another."""

    endpoint_class = PosteriorRule

    @functools.cached_property
    def _rule(self) -> PosteriorRule:
        assert isinstance(self.trigger_endpoint, PosteriorRule)
        return self.trigger_endpoint

    @property
    def posterior_cutoffs(self) -> tuple[float | None, ...]:
        return self._rule.table.test.posterior_cutoffs

    @property
    def _futility_cutoffs(self) -> tuple[float | None, ...]:
        return self._rule.table.test.futility_cutoffs or ()

    def _solver(self) -> CutoffBounds:
        return CutoffBounds(
            self.posterior_cutoffs, self._futility_cutoffs[: len(self.table.looks) - 1]
        )

    def method(self) -> AnalysisMethod:
        futility = self._solver().futility
        rules = (
            f"For efficacy its probability must exceed {cutoffs_in_words(self.posterior_cutoffs)}"
        )
        if futility:
            rules += f", and an interim analysis is futile below {cutoffs_in_words(futility)}"
        words = paragraph(
            f"Benefit means that {self._rule.benefit_in_words}.",
            f"{rules}.",
            self._rule.prior_in_words,
            NO_ALPHA_HELD,
        )
        update = {"design": words, "scale": "posterior", "has_futility": any(futility)}
        return super().method().model_copy(update=update)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.table.alpha != GroupSequentialTable.model_fields["alpha"].default:
            yield f"design.alpha is not used. {NO_ALPHA_HELD}"
        if len(self._futility_cutoffs) == len(self.table.looks):
            yield "The last of futility_cutoffs is not used: the final analysis has no futility."

    def _out_of_scope(self) -> Iterator[Refusal]:
        yield from super()._out_of_scope()
        for key in ("futility", "harm", "binding"):
            if getattr(self.table, key):
                why = "is for a test statistic. State futility_cutoffs in the endpoint's test."
                yield f"design.{key}", why
        key = "endpoint.test.futility_cutoffs"
        given = len(self._futility_cutoffs)
        interim = len(self.table.looks) - 1
        if given > 1 and given not in (interim, interim + 1):
            why = "one for each interim analysis, or one for all"
            yield key, f"has {given} values but needs {interim}, {why}."
        for number in range(1, interim + 1):
            efficacy, futility = self._solver().at(number, final=False)
            if efficacy and futility and futility > efficacy:
                yield key, f"is above the cutoff for efficacy at analysis {number}."
                return

    def _own_bounds(
        self, bounds: CriticalValues, number: int, count: int, *, final: bool
    ) -> OwnScaleBounds:
        if bounds.efficacy_z is None and bounds.futility_z is None:
            return OwnScaleBounds()
        efficacy, futility = self._solver().at(number, final=final)
        return OwnScaleBounds(posterior_cutoff=efficacy, futility_cutoff=futility)

    def _with_own_statistics(
        self, look: ClosedLook, cut: DataCut, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        (found,) = look.comparisons
        update = {"posterior_probability": float(ndtr(found.z or 0)), "holds_alpha": False}
        return look.model_copy(update={"comparisons": (found.model_copy(update=update),)})

    @property
    def _has_one_interim_cutoff(self) -> bool:
        return super()._has_one_interim_cutoff and len(set(self._solver().futility)) <= 1


class TriggeredPosteriorDesign(PosteriorDesign, TriggeredDesign):
    """The same, with [[looks]]."""
