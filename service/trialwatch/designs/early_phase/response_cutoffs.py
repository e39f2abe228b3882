"""The single-arm design with stated cutoffs for its responses, such as Simon's (1989)."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Count, Number, Probability, Tally, Whole
from trialstats.early_phase import simon_design
from trialstats.early_phase.binomial import ExactAlpha, check_rates
from trialstats.early_phase.single_arm.cutoffs import (
    design_at_attained_sizes,
    design_at_conditional_error,
    holds_alpha,
)
from trialstats.early_phase.single_arm.design import SingleArmDesign, design_of
from trialwatch.designs.early_phase.design import EarlyPhaseTable
from trialwatch.designs.early_phase.single_arm_base import SingleArmBase
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.errors import InputError
from trialwatch.protocol.text import validated
from trialwatch.views.early_phase import Figure


class _SimonSearch(BaseModel):
    """The keys that ask for a search for Simon's design, in place of `looks` and the cutoffs.

    An admissible design has the least `weight` times its size, plus the rest times its mean size.
    """

    model_config = STRICT

    simon: Literal["optimal", "minimax", "admissible"]
    power: Probability = 0.8
    weight: Annotated[Number, Field(ge=0, le=1)] = 0.5

    def found(self, table: Mapping[str, Any]) -> dict[str, object]:
        rates = {name: table[name] for name in ("null_rate", "target_rate") if name in table}
        best = simon_design(
            **rates,
            alpha=table.get("alpha", 0.05),
            power=self.power,
            max_subjects=200,
            weight={"optimal": 0, "minimax": 1}.get(self.simon, self.weight),
        ).weighted
        assert best
        return {"looks": best.subjects, "futility_responses": best.futility_responses}


class SingleArmTable(EarlyPhaseTable):
    """The [design] table of a single-arm trial with response cutoffs.

    `planned` has the sizes that the cutoffs were made for, if `looks` have come to differ.
    """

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
        search = {name: table.pop(name) for name in _SimonSearch.model_fields if name in table}
        if search:
            if {"looks", "futility_responses", "efficacy_responses"} & table.keys():
                raise ValueError("simon finds the looks and cutoffs. Give it or them, not both")
            table |= validated(_SimonSearch, search).found(table)
        if "attained" in table:
            table |= {"planned": table.get("looks"), "looks": table.pop("attained")}
        return table

    @property
    def planned_sizes(self) -> tuple[int, ...]:
        return self.planned or self.looks

    def frozen(self) -> dict[str, object]:
        # The attained sizes may be stated for as long as their looks are ahead.
        kept = {name: value for name, value in super().frozen().items() if name != "planned"}
        return kept | {"looks": self.planned_sizes}


class ResponseCutoffsDesign(SingleArmBase):
    """One arm, whose stages stop for too few responses, or for enough."""

    table_model = SingleArmTable
    table: SingleArmTable
    needs_responses = True

    @property
    def null_rate(self) -> float:
        return self.table.null_rate

    @property
    def target_rate(self) -> float:
        return self.table.target_rate

    def cutoffs(self, sizes: Sequence[int]) -> SingleArmDesign:
        # Other sizes than the planned must not depend on the responses. The last cutoff then
        # holds alpha.
        table = self.table
        check_rates(table.null_rate, table.target_rate)
        planned = table.planned_sizes
        efficacy = table.efficacy_responses
        if efficacy is not None and len(efficacy) != len(planned) - 1:
            raise InputError("efficacy_responses: needs a value for each look but the last.")
        design = design_of("looks", planned, table.futility_responses, efficacy)
        if not holds_alpha(design, table.null_rate, table.alpha):
            level = design.endings(table.null_rate).success_probability
            raise InputError(f"alpha: these cutoffs have a type I error of {level:.4f}, above it.")
        if table.resizing == "conditional" and not (
            design.is_simon and table.looks[0] < planned[1]
        ):
            raise InputError("resizing: conditional needs two stages, with no stop for efficacy.")
        try:
            return design_at_attained_sizes(design, sizes, table.null_rate, table.alpha)
        except InputError as error:
            raise InputError(str(error).replace("attained_subjects", "attained")) from None

    def described(self) -> str:
        planned = self._conditioned_on(self.table.looks)
        if planned is None:
            return super().described()
        return (
            f"{self._look_in_words(*next(planned.looks()))} The final cutoff keeps the conditional "
            f"error of a trial of {planned.subjects[1]}, so it depends on the first stage."
        )

    def _cutoffs_in_force(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> SingleArmDesign:
        planned = self._conditioned_on(sizes)
        if planned is None:
            return self.cutoffs(sizes)
        if len(data) < sizes[0]:
            return planned
        first_responses = data[: sizes[0]].responses
        return design_at_conditional_error(planned, first_responses, sizes[1], self.null_rate)

    def _conditioned_on(self, sizes: Sequence[int]) -> SingleArmDesign | None:
        """Return the planned design, if the final cutoff keeps its conditional error."""
        planned = self.table.planned_sizes
        if self.table.resizing == "cutoffs" or len(sizes) != 2 or sizes[1] == planned[1]:
            return None
        return self.cutoffs((sizes[0], planned[1]))

    def _attained_error_rates(self, sizes: Sequence[int]) -> dict[str, Figure]:
        return {} if self._conditioned_on(sizes) else super()._attained_error_rates(sizes)

    def _inference(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> dict[str, Figure]:
        if planned := self._conditioned_on(sizes):
            return self._inference_under(planned, data, sizes, sizes[1] - sizes[0])
        return super()._inference(data, sizes)
