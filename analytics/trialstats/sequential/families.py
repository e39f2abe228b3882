"""The families of boundaries, and their spending functions."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator
from scipy.special import ndtr, ndtri

from trialstats.arguments import STRICT, Number, Positive

Family = Literal[
    "obrien-fleming",
    "pocock",
    "wang-tsiatis",
    "haybittle-peto",
    "fixed",
    "spending-obrien-fleming",
    "spending-pocock",
    "kim-demets",
    "hwang-shih-decani",
    "custom-spending",
]

PARAMETER = {
    "wang-tsiatis": "delta",
    "fixed": "z",
    "kim-demets": "rho",
    "hwang-shih-decani": "gamma",
    "custom-spending": "cumulative",
}


class Boundary(BaseModel):
    """A family of boundaries with its parameter. A family that has none may be given by name."""

    model_config = STRICT

    family: Family
    delta: Annotated[Number, Field(ge=-0.5, le=1)] | None = None
    rho: Annotated[Positive, Field(le=50)] | None = None
    gamma: Annotated[Number, Field(ge=-50, le=50)] | None = None
    z: tuple[Number | None, ...] | None = None
    cumulative: tuple[Annotated[Number, Field(ge=0, lt=1)], ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"family": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        self._require_only(PARAMETER.get(self.family))
        return self

    def _require_only(self, needed: str | None) -> None:
        for name in PARAMETER.values():
            if name == needed and getattr(self, name) is None:
                raise ValueError(f"the family {self.family} needs {name}")
            if name != needed and getattr(self, name) is not None:
                raise ValueError(f"the family {self.family} takes no {name}")
        if self.cumulative == () or any(b < a for a, b in pairwise(self.cumulative or ())):
            raise ValueError("cumulative must have a value for each look, and never decrease")

    @property
    def spends(self) -> bool:
        """Whether the bounds come from spending an error rate."""
        return self.family == "custom-spending" or self.follows_information

    @property
    def follows_information(self) -> bool:
        """Whether looks may be added or dropped, since spending depends on information alone."""
        return self.family.startswith("spending-") or self.rho is not None or self.gamma is not None

    @property
    def classical(self) -> bool:
        """Whether the bounds are one constant times a fixed function of the information."""
        return self.shape is not None

    @property
    def shape(self) -> float | None:
        """The delta of Wang and Tsiatis (1987), for the families that are cases of theirs."""
        return {"obrien-fleming": 0.0, "pocock": 0.5}.get(self.family, self.delta)

    def scaled(self, factor: float) -> Self:
        """The boundary for an error rate that many times as large."""
        spent = self.cumulative and tuple(factor * each for each in self.cumulative)
        return self.model_copy(update={"cumulative": spent})

    def share_spent(self, total: float, fraction: float, look: int) -> float:
        """The share of the error rate `total` that is spent by a look, which counts from 0.

        Lan and DeMets (1983); Kim and DeMets (1987); Hwang, Shih and De Cani (1990).
        """
        if self.cumulative is not None:
            return self.cumulative[look] / self.cumulative[-1]
        if self.rho is not None:
            return float(fraction**self.rho)
        if self.gamma is not None:
            if abs(self.gamma) < 1e-12:
                return fraction
            return math.expm1(-self.gamma * fraction) / math.expm1(-self.gamma)
        if self.family == "spending-pocock":
            return math.log1p((math.e - 1) * fraction)
        return 2 * float(ndtr(ndtri(total / 2) / math.sqrt(fraction))) / total
