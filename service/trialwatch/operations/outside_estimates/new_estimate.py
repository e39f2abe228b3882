"""What the statistician typed, and whether its numbers can stand."""

from dataclasses import dataclass
from datetime import date

from trialwatch.endpoints.external import External
from trialwatch.errors import InputError
from trialwatch.views.outside_estimates import ModelEstimate

_SMALLEST = 1e-12
_LARGEST = 1e12
_LARGEST_LOG_ERROR = 10.0
_LARGEST_T = 100.0


@dataclass(frozen=True, kw_only=True)
class NewEstimate:
    """What the statistician typed. Whatever there is only one of may be left out."""

    estimate: float | None = None
    standard_error: float | None = None
    degrees_of_freedom: float | None = None
    no_estimate: bool = False  # the model could not be fitted
    arm: str | None = None
    hypothesis: str | None = None
    look: int | None = None
    cutoff: date | None = None  # that of the data which the model was run on
    reason: str = ""
    dry_run: bool = False


def checked_numbers(new: NewEstimate, endpoint: External) -> ModelEstimate:
    estimate, error, freedom = new.estimate, new.standard_error, new.degrees_of_freedom
    if new.no_estimate:
        if (estimate, error, freedom) != (None, None, None):
            raise InputError("A model that gave no estimate has no numbers. Leave them out.")
        return ModelEstimate(estimate=None, standard_error=None)
    if estimate is None or error is None:
        raise InputError("The estimate and its standard error are both required.")
    named = {"estimate": estimate, "standard error": error, "degrees of freedom": freedom or 1}
    for name, value in named.items():
        if not abs(value) <= _LARGEST:
            raise InputError(f"{name}: must be a finite number, of at most {_LARGEST:g} in size.")
    if error <= 0:
        raise InputError("standard error: must be above 0.")
    if error < _SMALLEST:
        raise InputError(f"standard error: must be at least {_SMALLEST:g}. Use a smaller unit.")
    if freedom is not None and freedom < 1:
        raise InputError("degrees of freedom: must be at least 1. For a z test, leave them out.")
    if endpoint.no_difference == 1:
        if estimate < _SMALLEST:
            raise InputError(
                f"estimate: must be above 0. Enter the {endpoint.measure} itself, and the "
                "standard error of its log."
            )
        if error > _LARGEST_LOG_ERROR:
            raise InputError(
                f"standard error: must be that of the log of the {endpoint.measure}, and at most "
                f"{_LARGEST_LOG_ERROR:g}. Did the model converge?"
            )
    if abs(endpoint.effect_of(estimate)) > _LARGEST_T * error:
        raise InputError(
            f"The estimate is more than {_LARGEST_T:g} standard errors from the null hypothesis. "
            "Are the two in the same unit?"
        )
    return ModelEstimate(estimate=estimate, standard_error=error, degrees_of_freedom=freedom)
