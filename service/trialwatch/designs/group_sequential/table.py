"""The [design] table of a group sequential trial: the looks and their boundaries."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, ValidationInfo, model_validator

from trialstats.adaptive.combination import BOX_MULLER_WARNING
from trialstats.arguments import STRICT, Count, Probability, Sides
from trialstats.sequential.design import Alpha, Power
from trialwatch.designs.group_sequential.boundary_table import BoundaryTable, HarmBoundary
from trialwatch.protocol.dates import Day
from trialwatch.protocol.design import DesignTable
from trialwatch.views.estimates import Crossing

Combination = Literal["inverse-normal", "fisher", "circular", "constant"]
Multiplicity = Literal["dunnett", "simes", "bonferroni", "sidak", "none"]

# Stands for the efficacy boundary, where the endpoint's test has its own cutoffs.
NO_EFFICACY_BOUNDS = BoundaryTable(family="fixed", z=())


class LookTaken(BaseModel):
    """A look that was taken before the trial came to Trialwatch."""

    model_config = STRICT

    events: Count
    cutoff: Day


class GroupSequentialTable(DesignTable):
    """The looks and their boundaries. The last four keys make the design an adaptive one."""

    kind: Literal["group-sequential"] = "group-sequential"
    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=50)]
    efficacy: BoundaryTable
    alpha: Alpha = 0.025
    sides: Sides = 1
    futility: BoundaryTable | None = None
    futility_power: Annotated[Probability, Field(ge=0.0001, le=0.5)] | None = None
    futility_power_under: Literal["trend", "design"] = "trend"
    binding: bool = False
    power: Power = None
    harm: HarmBoundary | None = None
    looks_taken: tuple[LookTaken, ...] = ()
    combination: Combination | None = None
    first_stage_share: Annotated[Probability, Field(ge=0.01, le=0.99)] | None = None
    multiplicity: Multiplicity | None = None
    select_best: bool = False

    @model_validator(mode="before")
    @classmethod
    def _with_implied_bounds(cls, table: Any, known: ValidationInfo) -> Any:
        """Without `efficacy`, a test by stages rejects at its end, or as its own function says."""
        if not isinstance(table, dict):
            return table
        if (known.context or {}).get("endpoint_states_bounds"):
            return {"efficacy": NO_EFFICACY_BOUNDS} | table
        combination = table.get("combination")
        if not (combination or table.get("select_best")):
            return table
        if combination == "box-muller":
            raise ValueError(f"combination cannot be box-muller. {BOX_MULLER_WARNING}")
        looks = table.get("looks")
        interim_looks = looks[:-1] if isinstance(looks, list) else []
        spent = [*(0 for _ in interim_looks), table.get("alpha", 0.025)]
        implied: dict[str, object] = {
            "efficacy": {"family": "custom-spending", "cumulative": spent}
        }
        if combination == "circular":
            implied |= {"futility": {"family": "fixed", "z": [0]}, "binding": True}
        return implied | table

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.sides == 2 and self.harm:
            raise ValueError("with sides = 2, -z has its own bound: no harm boundary can be added")
        if self.futility and self.futility_power:
            raise ValueError("futility and futility_power are two rules for one thing: give one")
        if self.futility_power and self.futility_power_under == "design" and not self.power:
            raise ValueError('futility_power_under = "design" needs power')
        taken = self.looks_taken
        with_next_target = zip(taken, self.looks[1:], strict=False)
        if len(taken) >= len(self.looks) or any(look.events >= n for look, n in with_next_target):
            raise ValueError("each of looks_taken must come before the next look's target")
        if any(b.events <= a.events or b.cutoff <= a.cutoff for a, b in pairwise(taken)):
            raise ValueError("looks_taken must be in order, with counts and cutoffs that increase")
        return self

    @property
    def flexible(self) -> bool:
        """Whether its bounds let a look be added or moved without harm to the type I error."""
        if self.futility_power:
            return False
        return all(each.follows_information and not each.skip for each in self.boundaries.values())

    @property
    def boundaries(self) -> dict[Crossing, BoundaryTable]:
        """The boundaries that it has."""
        every: dict[Crossing, BoundaryTable | None] = {
            "efficacy": self.efficacy,
            "futility": self.futility,
            "harm": self.harm,
        }
        return {name: boundary for name, boundary in every.items() if boundary}

    @property
    def final_spends_rest(self) -> bool:
        """Whether the final look spends the alpha left, and has no stated efficacy bound."""
        stated = self.efficacy.stated
        return stated is None or len(stated.values) < len(self.looks)

    @property
    def has_futility(self) -> bool:
        return bool(self.futility or self.futility_power)

    @property
    def timing(self) -> list[float]:
        return [target / self.looks[-1] for target in self.looks]

    @property
    def stops_early(self) -> bool:
        """Whether its efficacy boundary is anything but all of alpha at the final look."""
        efficacy = self.efficacy
        if efficacy.stated:
            return not self.final_spends_rest or any(v is not None for v in efficacy.stated.values)
        if efficacy.skip and len(efficacy.skip) == len(self.looks) - 1:
            return False
        return efficacy.cumulative is None or any(efficacy.cumulative[:-1])

    @property
    def rejections(self) -> set[Crossing]:
        """The crossings that reject the null hypothesis. Inference is anchored at the first."""
        return {"efficacy", "harm"} if self.sides == 2 else {"efficacy"}

    def frozen(self) -> dict[str, object]:
        # Interim looks still ahead may move, if the boundaries allow it.
        fixed = self.looks if self.futility or not self.flexible else self.looks[-1]
        return super().frozen() | {"looks": fixed}
