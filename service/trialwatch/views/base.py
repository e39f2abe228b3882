"""The base class of every view."""

from pydantic import BaseModel, ConfigDict


class View(BaseModel):
    """An immutable model of something that is shown or stored. Its numbers are always finite."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)
