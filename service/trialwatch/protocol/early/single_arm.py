"""Designs that count the responses of one arm."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Count, Number, Probability, Tally, Whole
from trialstats.early_phase import simon_design
from trialstats.early_phase.binomial import ExactAlpha, check_rates
from trialstats.early_phase.single_arm.bayesian_cutoffs import BayesianMonitoring
from trialstats.early_phase.single_arm.cutoffs import design_at_attained_sizes, holds_alpha
from trialstats.early_phase.single_arm.design import SingleArmDesign, design_of
from trialstats.errors import InputError
from trialwatch.protocol.early.stages import InOrder
from trialwatch.protocol.text import Line, validated


class OneArm(InOrder):
    fewest_arms = most_arms = 1


class Counting(OneArm, ABC):
    """One whose every decision follows from the number of responses."""

    @abstractmethod
    def rule(self, sizes: Sequence[int]) -> SingleArmDesign:
        """The cutoffs, with looks of these sizes. All but the last are among `looks`."""

    def check_sizes(self, sizes: Sequence[int]) -> None:
        self.rule(sizes)


class _Search(BaseModel):
    """An admissible design has the least `weight` times its size plus the rest times its mean."""

    model_config = STRICT

    simon: Literal["optimal", "minimax", "admissible"]
    power: Probability = 0.8
    weight: Annotated[Number, Field(ge=0, le=1)] = 0.5


class SingleArm(Counting):
    """`planned` has the sizes that the cutoffs were made for, if `looks` have come to differ."""

    kind: Literal["single-arm"]
    null_rate: Probability
    target_rate: Probability
    alpha: ExactAlpha = 0.05
    futility_responses: tuple[Whole, ...]
    efficacy_responses: tuple[Tally, ...] | None = None
    planned: tuple[Count, ...] | None = None
    resizing: Literal["cutoffs", "conditional"] = "cutoffs"

    @model_validator(mode="before")
    @classmethod
    def _as_searched_and_attained(cls, table: Any) -> Any:
        table = dict(table)
        if asked := {name: table.pop(name) for name in _Search.model_fields if name in table}:
            if {"looks", "futility_responses", "efficacy_responses"} & table.keys():
                raise ValueError("simon finds the looks and cutoffs. Give it or them, not both")
            table |= _searched(validated(_Search, asked), table)
        if "attained" in table:
            table |= {"planned": table.get("looks"), "looks": table.pop("attained")}
        return table

    def rule(self, sizes: Sequence[int]) -> SingleArmDesign:
        """Other sizes must not depend on the responses. The last cutoff then holds alpha."""
        check_rates(self.null_rate, self.target_rate)
        planned, efficacy = self.planned or self.looks, self.efficacy_responses
        if efficacy is not None and len(efficacy) != len(planned) - 1:
            raise InputError("efficacy_responses: needs a value for each look but the last.")
        design = design_of("looks", planned, self.futility_responses, efficacy)
        if not holds_alpha(design, self.null_rate, self.alpha):
            level = design.endings(self.null_rate).success_probability
            raise InputError(f"alpha: these cutoffs have a type I error of {level:.4f}, above it.")
        if self.resizing == "conditional" and not (design.is_simon and self.looks[0] < planned[1]):
            raise InputError("resizing: conditional needs two stages, with no stop for efficacy.")
        try:
            return design_at_attained_sizes(design, sizes, self.null_rate, self.alpha)
        except InputError as error:
            raise InputError(str(error).replace("attained_subjects", "attained")) from None

    def frozen(self) -> dict[str, object]:
        """The attained sizes may be stated for as long as their looks are ahead."""
        kept = {name: value for name, value in super().frozen().items() if name != "planned"}
        return kept | {"looks": self.planned or self.looks}


class Stratified(OneArm):
    """Rates are by stratum, under its name in the feed."""

    kind: Literal["stratified-single-arm"]
    null_rates: Annotated[Mapping[Line, Probability], Field(min_length=1, max_length=100)]
    target_rates: Mapping[Line, Probability]
    alpha: ExactAlpha = 0.05

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if self.null_rates.keys() != self.target_rates.keys():
            raise InputError("target_rates: must name the same strata as null_rates.")
        if any(self.target_rates[name] <= rate for name, rate in self.null_rates.items()):
            raise InputError("target_rates: must each be above the stratum's null rate.")
        if len(sizes) != 2 or sizes[-1] > 2000:
            raise InputError("looks: this design has two stages, and at most 2,000 subjects.")


class Bayesian(Counting):
    """The figure watched is the posterior probability that the rate is above `threshold`.

    With `predictive`, it is the chance that this will be above `final_cutoff` at the last look.
    """

    kind: Literal["bayesian"]
    threshold: Probability
    target_rate: Probability | None = None
    prior: tuple[
        Annotated[Number, Field(ge=1e-6, le=1e9)], Annotated[Number, Field(ge=1e-6, le=1e9)]
    ] = (1, 1)
    final_cutoff: Probability = 0.9
    predictive: bool = False
    stop_above: Probability | None = None
    stop_below: Probability | None = None

    @property
    def null_rate(self) -> float:
        return self.threshold

    @property
    def monitoring(self) -> BayesianMonitoring:
        return BayesianMonitoring(
            threshold=self.threshold,
            prior=self.prior,
            final_cutoff=self.final_cutoff,
            stop_above=self.stop_above,
            stop_below=self.stop_below,
            predicted_subjects=self.looks[-1] if self.predictive else None,
        )

    def rule(self, sizes: Sequence[int]) -> SingleArmDesign:
        if sizes[-1] > 2000:
            raise InputError("looks: this design has at most 2,000 subjects.")
        if (self.stop_below or 0) >= (self.stop_above or 1):
            raise InputError("stop_below: must be below stop_above.")
        return _bayesian_cutoffs(self.monitoring, tuple(sizes))


_bayesian_cutoffs = functools.lru_cache(maxsize=256)(BayesianMonitoring.design)


def _searched(search: _Search, table: Mapping[str, Any]) -> dict[str, object]:
    rates = {name: table[name] for name in ("null_rate", "target_rate") if name in table}
    weight = {"optimal": 0, "minimax": 1}.get(search.simon, search.weight)
    best = simon_design(
        **rates, alpha=table.get("alpha", 0.05), power=search.power, max_subjects=200, weight=weight
    ).weighted
    assert best
    return {"looks": best.subjects, "futility_responses": best.futility_responses}
