"""The base of settings that name a family, such as a randomization scheme, and its parameters."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, model_validator

from trialstats.arguments import STRICT


class FamilySettings(BaseModel):
    """The base of a model that names a family and holds that family's parameters.

    A subclass declares `family`, and every parameter with the default None.

    `PARAMETERS` has those that each family takes, with their defaults, or `...` if required. A
    family that requires none may be given by name.
    """

    model_config = STRICT

    PARAMETERS: ClassVar[Mapping[str, Mapping[str, Any]]]

    family: str

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, value: object) -> object:
        value = {"family": value} if isinstance(value, str) else value
        if not isinstance(value, dict):
            return value
        taken = cls.PARAMETERS.get(str(value.get("family")), {})
        return value | {
            name: default
            for name, default in taken.items()
            if default is not ... and value.get(name) is None
        }

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        taken = self.PARAMETERS[self.family]
        for name, value in self:
            if value is None and taken.get(name) is ...:
                raise ValueError(f"the family {self.family} needs {name}")
            if value is not None and name not in ("family", *taken):
                raise ValueError(f"the family {self.family} takes no {name}")
        return self
