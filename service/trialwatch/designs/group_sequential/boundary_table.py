"""A boundary in the [design] table: a family, or the values that a charter states."""

from typing import Annotated, Self, get_args

from pydantic import Field, model_validator

from trialstats.arguments import Count
from trialstats.sequential import Boundary
from trialstats.sequential.design import Alpha
from trialstats.sequential.families import PARAMETER
from trialwatch.designs.stated_bounds import Scale, StatedBounds, StatedNumbers, StatedPValues

_SCALES = get_args(Scale)


class BoundaryTable(Boundary):
    """A family of boundaries. `fixed` has one of three scales, and a spending family may skip."""

    z: StatedNumbers | None = None
    nominal_p: StatedPValues | None = None
    estimate: StatedNumbers | None = None
    skip: tuple[Count, ...] = ()  # the interim analyses, from 1, that have no such bound

    @model_validator(mode="before")
    @classmethod
    def _fixed_if_stated(cls, table: object) -> object:
        if isinstance(table, dict) and any(scale in table for scale in _SCALES):
            return {"family": "fixed"} | table
        return table

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        scales = [scale for scale in _SCALES if getattr(self, scale) is not None]
        if self.family != "fixed":
            if scales:
                raise ValueError(f"the family {self.family} takes no {scales[0]}")
            self._require_only(PARAMETER.get(self.family))
        elif len(scales) != 1:
            raise ValueError("the family fixed needs z, nominal_p or estimate, and only one")
        else:
            self._require_only("z" if scales == ["z"] else None)
        if self.skip and not self.spends:
            raise ValueError('skip is for a spending family. Among stated bounds, write "none"')
        if sorted(set(self.skip)) != list(self.skip):
            raise ValueError("skip must list interim analyses by number, in order")
        return self

    @property
    def stated(self) -> StatedBounds | None:
        """The values of a fixed boundary."""
        if self.family != "fixed":
            return None
        # Not checked again: before there was "none", a stored protocol might skip with z = 99.
        return StatedBounds.model_construct(
            z=self.z, nominal_p=self.nominal_p, estimate=self.estimate
        )

    def on_z(self, length: int, sides: int = 1) -> Boundary:
        """Return it as the solver takes it, with any stated values as `length` bounds on z.

        Bounds on the estimate, and those that are left out at the end, become no bound.
        """
        if self.stated is None:
            return Boundary(**self.model_dump(include=set(Boundary.model_fields)))
        z = self.stated.as_z(sides) or ()
        return Boundary(family="fixed", z=(*z, *[None] * (length - len(z))))


class HarmBoundary(BoundaryTable):
    """A second one-sided test, on -z. It leaves the efficacy bounds alone."""

    alpha: Annotated[Alpha, Field(le=0.5)] = 0.025
