"""Bounds as a charter states them: a value for each analysis, as z, a p-value or an estimate."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator
from scipy.special import ndtri

from trialstats.arguments import STRICT, Number, Probability
from trialwatch.protocol.skipped import Skippable

Scale = Literal["z", "nominal_p", "estimate"]
StatedNumbers = tuple[Annotated[Number | None, Skippable], ...]
StatedPValues = tuple[Annotated[Probability | None, Skippable], ...]


class StatedBounds(BaseModel):
    """One value for each analysis, on one of three scales."""

    model_config = STRICT

    family: Literal["fixed"] = "fixed"
    z: tuple[Annotated[Annotated[Number, Field(ge=-40, le=40)] | None, Skippable], ...] | None = (
        None
    )
    nominal_p: StatedPValues | None = None
    estimate: StatedNumbers | None = None

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if [self.z, self.nominal_p, self.estimate].count(None) != 2:
            raise ValueError("needs just one of z, nominal_p and estimate")
        return self

    @property
    def values(self) -> tuple[float | None, ...]:
        return self.z or self.nominal_p or self.estimate or ()

    @property
    def scale(self) -> Scale:
        if self.z is not None:
            return "z"
        return "estimate" if self.nominal_p is None else "nominal_p"

    def as_z(self, sides: int = 1) -> tuple[float | None, ...] | None:
        """Return the bounds as the z of a test in their own direction. None for estimates.

        `sides` are those of the p-values.
        """
        if self.nominal_p is None:
            return self.z
        return tuple(None if p is None else float(0 - ndtri(p / sides)) for p in self.nominal_p)
