"""The `sample-size-precision` calculator."""

import math
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Confidence, Positive, checked
from trialstats.compare.significance import critical_z
from trialstats.errors import InputError
from trialstats.planning.event_model import Ratio
from trialstats.planning.means import Arms, Sd, TreatmentSd, variance_of
from trialstats.planning.rates import Rate
from trialstats.results import Result


class Precision(Result):
    half_width: float
    subjects: float
    control_subjects: float | None
    treatment_subjects: float | None


@checked
def sample_size_precision(
    *,
    half_width: Annotated[Sd | None, Field(description="Of the interval, to get the size.")] = None,
    subjects: Annotated[Positive | None, Field(description="The total, to get the width.")] = None,
    sd: Annotated[Sd | None, Field(description="For a mean, or a difference of means.")] = None,
    treatment_sd: TreatmentSd = None,
    arms: Arms = 2,
    rate: Annotated[Rate, Field(description="For one arm's rate.")] = None,
    control_rate: Rate = None,
    treatment_rate: Rate = None,
    allocation_ratio: Ratio = 1.0,
    confidence: Confidence = 0.95,
) -> Precision:
    """The subjects for an interval of a given width, or the width that they give."""
    if (half_width is None) == (subjects is None):
        raise InputError("half_width: is required, or subjects, but not both.")
    rates = [each for each in (rate, control_rate, treatment_rate) if each is not None]
    if sd is not None and not rates:
        variances = [sd**2, (treatment_sd or sd) ** 2][:arms]
    elif sd is None and treatment_sd is None and len(rates) == (1 if rate else 2):
        variances = [each * (1 - each) for each in rates]
    else:
        raise InputError("sd: is required, or rate, or control_rate and treatment_rate; only one.")
    ratio = allocation_ratio if len(variances) == 2 else None
    unit_width = critical_z(confidence) * math.sqrt(variance_of(variances[0], variances[-1], ratio))
    size = subjects or (unit_width / (half_width or 1)) ** 2
    control = size / (1 + ratio) if ratio else None
    return Precision(
        half_width=half_width or unit_width / math.sqrt(size),
        subjects=size,
        control_subjects=control,
        treatment_subjects=control and size - control,
    )
