"""The arguments for subjects who cross over to the other arm or are lost, and their check."""

from typing import Annotated

from pydantic import Field

from trialstats.arguments import Number
from trialstats.errors import InputError

Crossover = Annotated[
    Number, Field(ge=0, lt=1, description="The share that takes the other arm's.")
]
Loss = Annotated[Number, Field(ge=0, lt=1, description="The share that is not analyzed.")]


def check_crossover(treatment: float, control: float, arms: int) -> None:
    if arms == 1 and (treatment or control):
        raise InputError("treatment_crossover and control_crossover: need two arms.")
    if treatment + control >= 1:
        raise InputError("treatment_crossover and control_crossover: must add up to less than 1.")
