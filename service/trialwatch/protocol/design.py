"""The [design] table of a group sequential trial: the looks and their boundaries."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from trialstats.adaptive.combination import BOX_MULLER_WARNING
from trialstats.arguments import Count, Probability, Sides
from trialstats.sequential import Boundary
from trialstats.sequential.design import Alpha, Efficacy, Futility, Power
from trialwatch.protocol.schedule import DesignTable, LookTaken

Combination = Literal["inverse-normal", "fisher", "circular", "constant"]
Multiplicity = Literal["dunnett", "simes", "bonferroni", "sidak"]


class Harm(Boundary):
    """A second one-sided test, on -z. It leaves the efficacy bounds alone."""

    alpha: Annotated[Alpha, Field(le=0.5)] = 0.025


class GroupSequentialTable(DesignTable):
    in_order = False

    kind: Literal["group-sequential"] = "group-sequential"
    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=50)]
    efficacy: Efficacy
    alpha: Alpha = 0.025
    sides: Sides = 1
    futility: Futility = None
    futility_power: Annotated[Probability, Field(ge=0.0001, le=0.5)] | None = None
    futility_power_under: Literal["trend", "design"] = "trend"
    binding: bool = False
    power: Power = None
    harm: Harm | None = None
    looks_taken: tuple[LookTaken, ...] = ()
    combination: Combination | None = None
    first_stage_share: Annotated[Probability, Field(ge=0.01, le=0.99)] | None = None
    multiplicity: Multiplicity | None = None
    select_best: bool = False

    @model_validator(mode="before")
    @classmethod
    def _by_stages(cls, table: Any) -> Any:
        """Without `efficacy`, a test by stages rejects at its end, or as its own function says."""
        if not isinstance(table, dict) or not (
            table.get("combination") or table.get("select_best")
        ):
            return table
        if table.get("combination") == "box-muller":
            raise ValueError(f"combination cannot be box-muller. {BOX_MULLER_WARNING}")
        looks = table.get("looks")
        spent = [
            *[0] * (len(looks) - 1 if isinstance(looks, list) else 0),
            table.get("alpha", 0.025),
        ]
        implied: dict[str, object] = {
            "efficacy": {"family": "custom-spending", "cumulative": spent}
        }
        if table.get("combination") == "circular":
            implied |= {"futility": {"family": "fixed", "z": [0]}, "binding": True}
        return implied | table

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.sides == 2 and (self.harm or self.futility_power):
            raise ValueError(
                "with sides = 2, -z has its own bound: no harm or futility can be added"
            )
        if self.futility and self.futility_power:
            raise ValueError("futility and futility_power are two rules for one thing: give one")
        if self.futility_power and self.futility_power_under == "design" and not self.power:
            raise ValueError('futility_power_under = "design" needs power')
        taken, later = self.looks_taken, self.looks[1:]
        if len(taken) > len(later) or any(
            t.events >= n for t, n in zip(taken, later, strict=False)
        ):
            raise ValueError("each of looks_taken must come before the next look's target")
        if any(b.events <= a.events or b.cutoff <= a.cutoff for a, b in pairwise(taken)):
            raise ValueError("looks_taken must be in order, with counts and cutoffs that increase")
        return self

    @property
    def flexible(self) -> bool:
        spend = all(
            b is None or b.follows_information for b in (self.efficacy, self.futility, self.harm)
        )
        return spend and not self.futility_power

    @property
    def has_futility(self) -> bool:
        return bool(self.futility or self.futility_power)

    @property
    def timing(self) -> list[float]:
        return [target / self.looks[-1] for target in self.looks]

    @property
    def stops_early(self) -> bool:
        """Whether an interim look can cross for efficacy."""
        return self.efficacy.cumulative is None or any(self.efficacy.cumulative[:-1])

    @property
    def taken_before(self) -> tuple[LookTaken, ...]:
        return self.looks_taken

    def frozen(self) -> dict[str, object]:
        """Interim looks still ahead may move, if the boundaries allow it."""
        fixed = self.looks if self.futility or not self.flexible else self.looks[-1]
        return super().frozen() | {"looks": fixed}
